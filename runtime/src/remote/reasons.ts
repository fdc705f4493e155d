/** Puts the faults of a deployment into words that tell an operator what to look at. */
import { limits } from "../limits.ts";
import type { ResponseHead } from "./exchange.ts";

const reasons = new Map([
  ["ECONNREFUSED", "the connection was refused; is it running?"],
  ["ECONNRESET", "the connection was reset"],
  ["EPIPE", "the connection was reset"],
  ["ENOTFOUND", "its host name is not known"],
  ["EAI_AGAIN", "its host name could not be looked up"],
  ["ETIMEDOUT", "the connection timed out"],
  ["ERR_SSL_WRONG_VERSION_NUMBER", "it does not speak TLS; should the address start with http://?"],
]);

export const connectTimeoutReason = `no connection was made within ${limits.deploymentConnectMsMax} ms`;

export function reasonOf(error: unknown): string {
  const { code = "", message, cause } = error as NodeJS.ErrnoException;
  if (code === "ERR_HTTP2_STREAM_CANCEL" && cause) return reasonOf(cause);
  if (code.startsWith("HPE_")) return `its answer is not HTTP/1.1 (${message}); does it speak only HTTP/2?`;
  return reasons.get(code) ?? (message || code).trim();
}

export function statusReason({ status }: ResponseHead, body: readonly Buffer[]): string {
  const text = Buffer.concat(body).toString("utf8", 0, limits.refusalBodyBytesMax).trim();
  return `it answered with status ${status}${adviceOn(status)}${text === "" ? "" : `: ${text}`}`;
}

export function contentTypeReason({ headers }: ResponseHead, expected: string): string {
  const found = headers["content-type"];
  return `it answered with ${found === undefined ? "no content type" : `the content type '${found}'`}, not ${expected}`;
}

function adviceOn(status: number): string {
  if (status >= 300 && status < 400) return " (redirects are not followed)";
  if (status === 401 || status === 403) return " (check its identity keys, and the headers it was registered with)";
  if (status === 404) return " (check the path, and that the code there is what was registered)";
  return status === 415 ? " (it does not speak this version of the protocol)" : "";
}
