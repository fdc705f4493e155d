import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import { json } from "node:stream/consumers";
import type { TLSSocket } from "node:tls";
import { certificateIn } from "../access/certificate.ts";
import { tokenFile, tokens } from "../access/settings.ts";
import { type Kind, pemFile } from "../config/kinds.ts";
import { variableValue } from "../config/variables.ts";
import { limits } from "../limits.ts";

export interface CredentialFlags {
  readonly adminTokenFile?: string;
  readonly tlsCa?: string;
}

export interface AdminFlags extends CredentialFlags {
  readonly adminUrl: string;
}

/** Nothing answered, which may change. */
export class Unreachable extends Error {
  readonly reason: string;

  constructor(adminUrl: string, reason: string) {
    const advice = "start one with `perdure serve`, or pass its address as --admin-url";
    super(`no server answers at ${adminUrl} (${reason}): ${advice}`);
    this.reason = reason;
  }
}

/** Gets a route of the admin API that answers with one JSON value a line. Errors are worded for people. */
export async function* getJsonLines<Line>(admin: AdminFlags, path: string): AsyncGenerator<Line> {
  const { adminUrl } = admin;
  const response = await requestAdmin(admin, path);
  if (response.statusCode !== 200 || response.headers["content-type"] !== "application/x-ndjson") {
    throw refusalOf(adminUrl, response, await bodyOf(response));
  }
  let partial = "";
  try {
    for await (const chunk of response.setEncoding("utf8")) {
      const lines = (chunk as string).split("\n");
      lines[0] = partial + lines[0];
      partial = lines.pop() ?? "";
      for (const line of lines) yield JSON.parse(line);
    }
  } catch (cause) {
    throw new Error(`the answer from ${adminUrl} broke off: ${(cause as Error).message}`, { cause });
  }
}

/** Gets a route that answers with a stream of bytes. */
export async function* getBytes(admin: AdminFlags, path: string): AsyncGenerator<Uint8Array> {
  const { adminUrl } = admin;
  const response = await requestAdmin(admin, path);
  if (response.statusCode !== 200 || response.headers["content-type"] !== "application/octet-stream") {
    throw refusalOf(adminUrl, response, await bodyOf(response));
  }
  try {
    yield* response;
  } catch (cause) {
    throw new Error(`the answer from ${adminUrl} broke off: ${(cause as Error).message}`, { cause });
  }
}

/** Gets a route that answers with one JSON value. `isAnswer` tells it from what another server might say. */
export async function getJson<Body>(
  admin: AdminFlags,
  path: string,
  isAnswer: (body: unknown) => body is Body,
): Promise<Body> {
  const response = await requestAdmin(admin, path);
  const body = await bodyOf(response);
  if (response.statusCode === 200 && isAnswer(body)) return body;
  throw refusalOf(admin.adminUrl, response, body);
}

/** A GET, or with a body a POST of JSON. It follows no redirect, so the token goes nowhere else. */
export function requestAdmin(admin: AdminFlags, path: string, body?: object): Promise<IncomingMessage> {
  const { adminUrl } = admin;
  if (!/^https?:\/\//i.test(adminUrl) || !URL.canParse(adminUrl)) {
    throw new Error(`bad --admin-url '${adminUrl}': expected a URL such as http://127.0.0.1:9070`);
  }
  const base = new URL(adminUrl);
  const [token] =
    read(tokenFile, "--admin-token-file", admin.adminTokenFile) ??
    read(tokens, "PERDURE_ADMIN_TOKEN") ??
    read(tokenFile, "PERDURE_ADMIN_TOKEN_FILE") ??
    [];
  const options = {
    method: body ? "POST" : "GET",
    path: base.pathname.replace(/\/+$/, "") + path,
    headers: {
      ...(token && { authorization: `Bearer ${token}` }),
      ...(body && { "content-type": "application/json" }),
    },
    ca: read(authorities, "--tls-ca", admin.tlsCa) ?? read(authorities, "PERDURE_TLS_CA"),
    agent: false,
    timeout: limits.adminSilenceMsMax,
  };
  return new Promise((resolve, reject) => {
    const request = (base.protocol === "https:" ? https : http).request(base, options, (response) => {
      if (response.statusCode !== 401) return resolve(response);
      response.destroy();
      const fault = token ? "does not accept this token" : "needs a token";
      reject(new Error(`${adminUrl} ${fault}: set PERDURE_ADMIN_TOKEN to the admin API's, or pass --admin-token-file`));
    });
    request.on("timeout", () => request.destroy(new Error(`silent for ${limits.adminSilenceMsMax} ms`)));
    request.on("error", ({ code, message }: NodeJS.ErrnoException) => {
      if ((request.socket as TLSSocket | null)?.authorizationError) {
        const advice = "use a name that it is made out to, and pass its authority as --tls-ca";
        reject(new Error(`the certificate of ${adminUrl} is not trusted (${message}): ${advice}`));
      } else if (code === "EPROTO") reject(new Error(`${adminUrl} does not speak TLS as expected: try http://`));
      else reject(new Unreachable(adminUrl, code ?? message));
    });
    request.end(body && JSON.stringify(body));
  });
}

const authorities: Kind<string> = {
  read(value, origin) {
    const pem = pemFile.read(value, origin);
    certificateIn(pem, origin.name);
    return pem;
  },
};

/** Reads a flag's value, or else the variable of that name. */
function read<Value>(kind: Kind<Value>, name: string, value = variableValue(process.env, name)): Value | undefined {
  return value === undefined ? undefined : kind.read(value, { name, folder: "." });
}

export function bodyOf(response: IncomingMessage): Promise<unknown> {
  return json(response).catch(() => undefined);
}

/** Only the admin API's errors have `restate_code`; those of ingress, the likeliest wrong port, do not. */
function refusalOf(adminUrl: string, { statusCode, headers }: IncomingMessage, body: unknown): Error {
  const fields = Object(body);
  if ("restate_code" in fields || headers.upgrade?.startsWith("TLS")) return new Error(String(fields.message));
  return new Error(`${adminUrl} does not answer like Perdure's admin API (status ${statusCode}): check --admin-url`);
}
