import { once } from "node:events";
import net from "node:net";
import { expect, onTestFinished, test, vi } from "vitest";
import { ask, httpVersions } from "../../../test/support/http.ts";
import { startTestServer } from "../../../test/support/server.ts";
import { counter, services } from "../ingress/services.case.ts";

async function start(options) {
  const server = await startTestServer({ services, ...options });
  onTestFinished(server.dispose);
  return server;
}

test.each(["ingress", "admin"])("names the %s port if it is in use, and releases the data folder", async (name) => {
  const { dataDir, stop } = await start();
  await stop();
  const holder = net.createServer().listen(0, "127.0.0.1");
  onTestFinished(() => holder.close());
  await once(holder, "listening");
  const { port } = holder.address();
  await expect(start({ dataDir, [`${name}Port`]: port })).rejects.toThrow(`the ${name} port ${port} is in use`);
  expect((await start({ dataDir })).gateway.isReady()).toBe(true);
});

test("refuses one port for both APIs", async () => {
  await expect(start({ ingressPort: 1, adminPort: 1 })).rejects.toThrow("must differ");
});

test.each(httpVersions)("a stop answers a waiting %s call with 503, and the call goes on later", async (version) => {
  const server = await start();
  const question = { headers: { "idempotency-key": "k" } };
  const waiting = ask(version, server.ingressUrl, "/counter/a/wait", question);
  const id = await vi.waitUntil(() => server.client.objectClient(counter, "a").read("awakeable"), 30_000);
  const restarted = await server.restart();
  expect(await waiting).toMatchObject({ status: 503, json: { source: "ingress" } });
  await restarted.client.resolveAwakeable(id, "after");
  expect((await ask(version, restarted.ingressUrl, "/counter/a/wait", question)).json).toBe("after");
});
