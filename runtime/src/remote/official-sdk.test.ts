import { spawnSync } from "node:child_process";
import { generateKeyPairSync } from "node:crypto";
import { createServer as createHttp1Server } from "node:http";
import { createServer as createHttp2Server, createSecureServer } from "node:http2";
import { createServer as createHttpsServer } from "node:https";
import tls from "node:tls";
import * as restate from "@restatedev/restate-sdk";
import { describe, expect, onTestFinished, test } from "vitest";
import { startMemoryNode } from "../../../test/support/node.ts";
import { limits } from "../limits.ts";
import { systemClock } from "../timers/clock.ts";
import { addressOf, listen, newClient, startAttempt, waitFor } from "./deployment.case.ts";

const newKey = () => generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" });

const box = restate.object({
  name: "box",
  handlers: {
    async add(ctx, amount) {
      const sum = ((await ctx.get("sum")) ?? 0) + amount;
      ctx.set("sum", sum);
      const keys = await ctx.stateKeys();
      ctx.set("größe", 1);
      ctx.clear("größe");
      return [sum, keys];
    },
    wipe: async (ctx) => ctx.clearAll(),
    fill: async (ctx, length) => ctx.set("large", "x".repeat(length)),
    measure: async (ctx) => (await ctx.get("large")).length,
    lazy: restate.handlers.object.shared({ enableLazyState: true }, async (ctx) => [
      await ctx.get("sum"),
      await ctx.get("none"),
      await ctx.stateKeys(),
    ]),
  },
});
const flow = restate.workflow({
  name: "flow",
  handlers: {
    run: async (ctx) => [await ctx.promise("go").get(), await ctx.promise("never").peek()],
    go: async (ctx, value) => ctx.promise("go").resolve(value),
  },
});
const work = restate.service({
  name: "test",
  handlers: {
    go: async () => "went",
    wake: async (ctx, id) => ctx.resolveAwakeable(id, "woken"),
    refuse: async () => Promise.reject(new restate.TerminalError("no", { errorCode: 422, metadata: { why: "so" } })),
    async tour(ctx) {
      const random = ctx.rand.uuidv4();
      const steps = await restate.RestatePromise.all([1, 2, 3].map((n) => ctx.run(`step ${n}`, () => n)));
      const recorded = await ctx.run(() => random);
      await ctx.sleep(1);
      const sum = await ctx.objectClient(box, "tour").add(2, restate.rpc.opts({ headers: { a: "b" } }));
      const { id, promise } = ctx.awakeable();
      ctx.serviceSendClient(work).wake(id);
      const sent = ctx.workflowSendClient(flow, "w").run();
      await ctx.workflowClient(flow, "w").go("on");
      const attached = await ctx.attach(await sent.invocationId);
      const failed = await ctx
        .run("flaky", () => Promise.reject(new Error("flaky")), { maxRetryAttempts: 3, initialRetryInterval: 1 })
        .catch((error) => error.message);
      return { steps, isStable: recorded === random, sum, woken: await promise, attached, failed };
    },
    nap: async (ctx) => ctx.sleep(3_600_000),
  },
});
const handlerWith = (options = {}) =>
  restate.createEndpointHandler({ services: [box, flow, work], logger: () => {}, ...options });

async function runOn(uri, more = {}, clientOptions = {}) {
  const { client } = newClient({ clock: systemClock, ...clientOptions });
  const discovered = await client.discover(addressOf(uri, more));
  const { protocolMode, protocolVersion, services } = discovered;
  const endpoint = client.endpoint(addressOf(uri, { protocolMode, protocolVersion, ...more }));
  const node = await startMemoryNode([], { endpoint: { ...endpoint, services }, clock: systemClock });
  return { node, discovered, client };
}

const transports = [
  { name: "HTTP/2 both ways", create: createHttp2Server, useHttp11: false, bidirectional: true },
  { name: "HTTP/2 request-response", create: createHttp2Server, useHttp11: false, bidirectional: false },
  { name: "HTTP/1.1 request-response", create: createHttp1Server, useHttp11: true, bidirectional: false },
  { name: "HTTP/1.1 both ways", create: createHttp1Server, useHttp11: true, bidirectional: true },
];

describe.for(transports)("$name", ({ create, useHttp11, bidirectional }) => {
  test.for([5, 6, 7])("V%i carries every kind of command, and leaves nothing open", async (protocolVersion) => {
    const handler = handlerWith({ bidirectional });
    let openCount = 0;
    const served = await listen(
      create((request, response) => {
        openCount++;
        response.on("close", () => openCount--);
        handler(request, response);
      }),
    );
    const { node, discovered, client } = await runOn(`${served.uri}/prefix/`, { useHttp11, protocolVersion });
    expect(discovered).toMatchObject({
      protocolMode: bidirectional ? "BIDI_STREAM" : "REQUEST_RESPONSE",
      protocolVersion: 7,
      httpVersion: useHttp11 ? "HTTP/1.1" : "HTTP/2.0",
      sdkVersion: expect.stringContaining("restate-sdk-typescript"),
    });
    expect(await node.call("test/tour")).toEqual({
      steps: [1, 2, 3],
      isStable: true,
      sum: [2, ["sum"]],
      woken: "woken",
      attached: ["on", null],
      failed: "flaky",
    });
    expect(await node.call("box/tour/lazy")).toEqual([2, null, ["sum"]]);
    await node.call("box/tour/wipe");
    expect(await node.call("box/tour/add", 5)).toEqual([5, ["sum"]]);
    if (protocolVersion > 5) {
      await expect(node.call("test/refuse")).rejects.toMatchObject({ code: 422, metadata: [["why", "so"]] });
    }

    const napper = await node.send("test/nap");
    await waitFor(async () => expect((await node.invocation(napper)).journalLength).toBe(2));
    await node.gateway.operations.cancel(napper);
    await expect(node.attach(napper)).rejects.toMatchObject({ code: 409 });

    await waitFor(() => expect(openCount).toBe(0));
    await waitFor(() => {
      client.forget(served.uri);
      expect(served.sockets.size).toBe(0);
    });
  });

  test("a signed request is served, and one with another key or none is refused", async () => {
    const identityKeyPem = newKey();
    const identityKeys = [newClient({ identityKeyPem }).client.publicKey];
    const { uri } = await listen(create(handlerWith({ bidirectional, identityKeys })));
    const { node, discovered } = await runOn(`${uri}/a/b`, { useHttp11 }, { identityKeyPem });
    expect(await node.call("test/go")).toBe("went");
    for (const options of [{ identityKeyPem: newKey() }, {}]) {
      const { client } = newClient(options);
      const address = addressOf(uri, { useHttp11, protocolMode: discovered.protocolMode });
      await expect(client.discover(address)).rejects.toThrow(/401.*identity keys/);
      const { attempt, heard } = startAttempt(client.endpoint(address));
      // Over HTTP/1.1 this SDK holds back even the status of a refusal until the request has ended.
      if (useHttp11) attempt.closeInput();
      await waitFor(() => expect(heard[0]?.error.message).toMatch(/401.*identity keys.*Unauthorized/));
    }
  });
});

test("state beyond the eager bound is fetched when the handler asks for it", async () => {
  const { node } = await runOn((await listen(createHttp2Server(handlerWith()))).uri);
  await node.call("box/a/fill", limits.eagerStateBytesMax);
  expect(await node.call("box/a/measure")).toBe(limits.eagerStateBytesMax);
});

test("a step's result that is too large fails the step, though the SDK asked only for an ack", async () => {
  const { client } = newClient();
  const go = (ctx) => ctx.run(() => "result").catch((error) => error.message);
  const services = [restate.service({ name: "test", handlers: { go } })];
  const { uri } = await listen(createHttp2Server(handlerWith({ services })));
  const { attempt, heard } = startAttempt(client.endpoint(addressOf(uri)));
  const { completionId } = await waitFor(() => heard.find(({ type }) => type === "proposeRun") ?? expect.fail());
  attempt.notify({ type: "completion", of: "run", completionId, result: { code: 413, message: "too large" } });
  await waitFor(() => expect(Buffer.from(heard.at(-1).result).toString()).toBe('"too large"'));
});

test("a deployment that speaks the other HTTP version is told so", async () => {
  const { client } = newClient();
  const http1 = await listen(createHttp1Server(handlerWith()));
  await expect(client.discover(addressOf(http1.uri))).rejects.toThrow(/only HTTP\/1.1.*use_http_11/);
  const http2 = await listen(createHttp2Server(handlerWith()));
  await expect(client.discover(addressOf(http2.uri, { useHttp11: true }))).rejects.toThrow(/only HTTP\/2/);
  await expect(client.discover(addressOf(http1.uri.replace("http", "https")))).rejects.toThrow(/does not speak TLS/);
});

const request = "req -x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout -";
const pem = spawnSync("openssl", request.split(" "), { encoding: "utf8" }).stdout;

test.skipIf(!pem).for([
  ["HTTP/2.0", createSecureServer],
  ["HTTP/1.1", createHttpsServer],
])("TLS agrees on %s, and only with a certificate that is trusted", async ([httpVersion, create]) => {
  const { uri } = await listen(create({ key: pem, cert: pem }, handlerWith()), "https");
  await expect(newClient().client.discover(addressOf(uri))).rejects.toThrow(/self.signed certificate/);
  const trusted = tls.getCACertificates();
  onTestFinished(() => tls.setDefaultCACertificates(trusted));
  tls.setDefaultCACertificates([pem.slice(pem.indexOf("-----BEGIN CERTIFICATE"))]);
  const { node, discovered } = await runOn(uri);
  expect(discovered.httpVersion).toBe(httpVersion);
  expect(await node.call("test/go")).toBe("went");
});
