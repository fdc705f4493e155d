import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import { json } from "node:stream/consumers";
import { limits } from "../limits.ts";

/** Gets a route of the admin API that answers with one JSON value a line. Errors are worded for people. */
export async function* getJsonLines<Line>(adminUrl: string, path: string): AsyncGenerator<Line> {
  const response = await get(adminUrl, path);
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
export async function* getBytes(adminUrl: string, path: string): AsyncGenerator<Uint8Array> {
  const response = await get(adminUrl, path);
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
  adminUrl: string,
  path: string,
  isAnswer: (body: unknown) => body is Body,
): Promise<Body> {
  const response = await get(adminUrl, path);
  const body = await bodyOf(response);
  if (response.statusCode === 200 && isAnswer(body)) return body;
  throw refusalOf(adminUrl, response, body);
}

function get(adminUrl: string, path: string): Promise<IncomingMessage> {
  if (!/^https?:\/\//i.test(adminUrl) || !URL.canParse(adminUrl)) {
    throw new Error(`bad --admin-url '${adminUrl}': expected a URL such as http://127.0.0.1:9070`);
  }
  const base = new URL(adminUrl);
  const options = { path: base.pathname.replace(/\/+$/, "") + path, agent: false, timeout: limits.adminSilenceMsMax };
  return new Promise((resolve, reject) => {
    const request = (base.protocol === "https:" ? https : http).get(base, options, resolve);
    request.on("timeout", () => request.destroy(new Error(`silent for ${limits.adminSilenceMsMax} ms`)));
    request.on("error", ({ code, message }: NodeJS.ErrnoException) => {
      const advice = "start one with `perdure serve`, or pass its address as --admin-url";
      reject(new Error(`no server answers at ${adminUrl} (${code ?? message}): ${advice}`));
    });
  });
}

function bodyOf(response: IncomingMessage): Promise<unknown> {
  return json(response).catch(() => undefined);
}

/** Only the admin API's errors have `restate_code`; those of ingress, the likeliest wrong port, do not. */
function refusalOf(adminUrl: string, { statusCode }: IncomingMessage, body: unknown): Error {
  const fields = Object(body);
  if ("restate_code" in fields) return new Error(String(fields.message));
  return new Error(`${adminUrl} does not answer like Perdure's admin API (status ${statusCode}): check --admin-url`);
}
