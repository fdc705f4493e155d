import { validateHeaderName, validateHeaderValue } from "node:http";
import { Refusal } from "../protocol/refusal.ts";
import type { DeploymentAddress } from "./types.ts";

/** An address that has been checked, in the parts that requests are made of. */
export interface Location {
  readonly url: URL;
  /** For messages. It lacks the query, which may hold a secret. */
  readonly label: string;
  readonly headers: Readonly<Record<string, string>>;
  pathTo(protocolPath: string): string;
}

/** These belong to the connection or to the protocol. */
const reservedHeader =
  /^(accept|connection|content-(length|type)|expect|http2-settings|keep-alive|proxy-connection|te|transfer-encoding|upgrade|x-restate-(invocation-id|jwt-v1|signature-scheme))$/;

export function locate({ uri, headers }: DeploymentAddress): Location {
  const url = URL.canParse(uri) ? new URL(uri) : undefined;
  if (url?.protocol !== "http:" && url?.protocol !== "https:") {
    throw new Refusal(400, `the address of a deployment must be an http:// or https:// URL, not '${uri}'`);
  }
  if (url.username !== "" || url.password !== "") {
    throw new Refusal(400, "the address of a deployment cannot hold a user or password; use an authorization header");
  }
  const prefix = url.pathname.replace(/(?<!\/)\/+$/, "");
  return {
    url,
    label: url.origin + prefix,
    headers: Object.fromEntries(Object.entries(headers).map(([name, value]) => checkedHeader(name, value))),
    pathTo: (protocolPath) => prefix + protocolPath + url.search,
  };
}

function checkedHeader(name: string, value: string): [string, string] {
  try {
    validateHeaderName(name);
    validateHeaderValue(name, value);
  } catch {
    throw new Refusal(400, `the header ${JSON.stringify(name)} has a name or value that HTTP does not allow`);
  }
  const lowerName = name.toLowerCase();
  if (reservedHeader.test(lowerName)) throw new Refusal(400, `the header '${lowerName}' is the runtime's to set`);
  return [lowerName, value.trim()];
}

/** A URL keeps an IPv6 address in brackets, and leaves out a default port. */
export function socketAddress(url: URL): { host: string; port: number } {
  return {
    host: url.hostname.replace(/^\[|\]$/g, ""),
    port: Number(url.port || (url.protocol === "https:" ? 443 : 80)),
  };
}
