import http2 from "node:http2";
import * as restate from "@restatedev/restate-sdk";
import { onTestFinished, vi } from "vitest";
import { startTestServer } from "../../../test/support/server.ts";

/** A real server whose `admin` and `ingress` give `{ status, json }`, and follow it across a `restart`. */
export async function startRig(options = {}) {
  let server = await startTestServer(options);
  onTestFinished(server.dispose);
  async function request(url, method, body) {
    const headers = body === undefined ? {} : { "content-type": "application/json" };
    const response = await fetch(url, { method, headers, body: JSON.stringify(body) });
    const text = await response.text();
    return { status: response.status, json: text === "" ? undefined : JSON.parse(text) };
  }
  const row = async (id) =>
    (await server.gateway.tables.get(server.gateway.partitionOf(id), "invocations", [id]))[0]?.[1];
  return {
    server: () => server,
    admin: (method, path, body?) => request(server.adminUrl + path, method, body),
    ingress: (path, body?) => request(server.ingressUrl + path, "POST", body),
    result: async (id) => (await request(`${server.ingressUrl}/restate/attach/${id}`, "GET", undefined)).json,
    until: (id, matches) => vi.waitUntil(async () => matches(await row(id)), { timeout: 30_000, interval: 10 }),
    async restart(changed = {}) {
      Object.assign(options, changed);
      server = await server.restart();
    },
  };
}

/** An endpoint on Restate's own SDK. `serve` swaps the code behind its address. */
export async function startEndpoint(services, options = {}) {
  const handlerOf = (served) => restate.createEndpointHandler({ services: served, logger: () => {}, ...options });
  let handler = handlerOf(services);
  const sessions = new Set<http2.Http2Session>();
  const server = http2.createServer((request, response) => handler(request, response));
  server.on("session", (session) => sessions.add(session));
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  function close() {
    for (const session of sessions) session.destroy();
    return new Promise<void>((resolve) => server.close(() => resolve()));
  }
  onTestFinished(close);
  return {
    uri: `http://127.0.0.1:${server.address().port}/`,
    close,
    serve(changed) {
      handler = handlerOf(changed);
    },
  };
}
