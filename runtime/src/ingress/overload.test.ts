import { once } from "node:events";
import net from "node:net";
import { text } from "node:stream/consumers";
import * as perdure from "perdure";
import { pino } from "pino";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { ask, httpVersions } from "../../../test/support/http.ts";
import { lowerLimits } from "../../../test/support/limits.ts";
import { startMemoryNode } from "../../../test/support/node.ts";
import { createAccess } from "../access/access.ts";
import { limits } from "../limits.ts";
import { formatAwakeableId, parseAwakeableId } from "../protocol/awakeable-id.ts";
import { createIngress } from "./ingress.ts";
import { counter, services } from "./services.case.ts";

const relay = perdure.service({
  name: "relay",
  handlers: {
    add: async (ctx, key) => void ctx.objectSendClient(counter, key).add(1),
  },
});

async function start(version = "HTTP/1.1") {
  const node = await startMemoryNode([...services, relay]);
  const ingress = createIngress(node.gateway, createAccess({}, "127.0.0.1").ingress, pino({ level: "silent" }));
  const url = await ingress.listen("127.0.0.1", 0);
  onTestFinished(() => ingress.close());
  const post = (path, value, headers) =>
    ask(version, url, path, {
      method: "POST",
      headers: { "content-type": "application/json", ...headers },
      body: JSON.stringify(value ?? null),
    });
  /** Takes the lock of `counter/a`, and gives the id of the awakeable that frees it. */
  async function lock() {
    await node.send("counter/a/wait");
    return vi.waitUntil(() => node.call("counter/a/read", "awakeable"), 30_000);
  }
  const connect = () => net.connect(Number(new URL(url).port), "127.0.0.1").on("error", () => {});
  return { node, url, post, lock, connect };
}

/** Stalls a method of the log or the store until the function that it returns is called. */
function hold(target, method) {
  const { promise, resolve } = Promise.withResolvers();
  const original = target[method].bind(target);
  vi.spyOn(target, method).mockImplementation((argument) => promise.then(() => original(argument)));
  onTestFinished(resolve);
  return resolve;
}

function expectOverload(answer, pattern) {
  expect(answer).toMatchObject({ status: 429, headers: { "retry-after": "1" }, json: { source: "ingress" } });
  expect(answer.json.message).toMatch(pattern);
}

/** Resolves once `count` of the requests have been answered, with those answers. */
async function firstAnswers(requests, count) {
  const answers = [];
  for (const request of requests) request.then((answer) => answers.push(answer));
  await vi.waitUntil(() => answers.length >= count, { timeout: 30_000, interval: 5 });
  return [...answers];
}

describe.each(httpVersions)("over %s", (version) => {
  test.each([
    [{ stalledRequestsMax: 5 }, /wait for the disk or the broker are at their limit of 5:/, 0],
    [{ stalledBytesMax: 45_000 }, /wait for the disk or the broker are at their limit of 45000 bytes/, 10_000],
    [{ openRequestsMax: 5 }, /open requests are at their limit of 5:/, 0],
    [{ openBodyBytesMax: 55_000 }, /bodies of open requests are at their limit of 55000 bytes/, 10_000],
  ])("a held log takes no more than %o, and what is refused has no effect", async (lowered, pattern, padding) => {
    const { node, url } = await start(version);
    lowerLimits(lowered);
    const question = { method: "POST", headers: { "content-type": "application/json" }, body: "1".padEnd(padding) };
    const send = () => ask(version, url, "/counter/a/add/send", question);
    const release = hold(node.storage.log, "append");
    const requests = Array.from({ length: 20 }, send);
    const refused = await firstAnswers(requests, 15);
    for (const answer of refused) expectOverload(answer, pattern);
    release();
    expect((await Promise.all(requests)).filter(({ status }) => status === 202)).toHaveLength(5);
    expect((await send()).status).toBe(202);
    expect(await node.call("counter/a/add", 0)).toBe(6);
  });

  test("headers may be many, and past their size the answer names it", async () => {
    const { post } = await start(version);
    const many = Object.fromEntries(Array.from({ length: 1200 }, (_, index) => [`h${index}`, "1"]));
    expect((await post("/tools/headers", null, many)).json).toMatchObject(many);
    const half = "a".repeat(limits.headerBytesMax / 2);
    const answer = await post("/tools/echo", 1, { one: half, two: half });
    expect([answer.status, answer.json.message]).toEqual([431, expect.stringContaining("limit of 65536 bytes")]);
  });
});

test("a store that falls behind turns requests away until it has caught up", async () => {
  const { node, post } = await start();
  lowerLimits({ stalledRequestsMax: 5, checkpointRowsMax: 1 });
  const release = hold(node.storage.store, "write");
  let accepted = 0;
  let answer = await post("/counter/a/add/send", 1);
  for (; answer.status === 202 && accepted < 50; accepted++) answer = await post("/counter/a/add/send", 1);
  expectOverload(answer, /limit of 5:/);
  release();
  await vi.waitUntil(async () => (await post("/counter/a/add", 0)).json === accepted, 30_000);
});

test("a full queue refuses ingress, but not a repeat, a handler, a delayed send or a shared handler", async () => {
  const { node, post, lock } = await start();
  lowerLimits({ queueDepthMax: 3 });
  const awakeable = await lock();
  const once = { "idempotency-key": "once" };
  await post("/counter/a/add/send", 1, once);
  const doomed = await node.send("counter/a/add", 100);
  await node.send("counter/a/add", 1);
  expectOverload(await post("/counter/a/add/send", 100), /queue of 'counter\/a' is at its limit of 3 /);
  expectOverload(await post("/counter/a/add", 100, { "idempotency-key": "new" }), /queue/);
  expect((await post("/counter/a/add/send", 1, once)).json.status).toBe("PreviouslyAccepted");
  expect((await post("/counter/a/add/send?delay=1h", 100)).status).toBe(202);
  expect((await post("/counter/a/read", "awakeable")).json).toBe(awakeable);
  await node.gateway.operations.cancel(doomed);
  expect((await post("/counter/a/add/send", 1)).status).toBe(202);
  await post("/relay/add", "a");
  await post(`/restate/a/${awakeable}/resolve`);
  await vi.waitUntil(async () => (await post("/counter/a/add", 0)).json === 4, 30_000);
});

test("the line for a deployment's places is a queue too", async () => {
  const { node, post } = await start();
  lowerLimits({ queueDepthMax: 2, busyAttemptsMax: 0 });
  await node.send("tools/nothing");
  await node.send("tools/nothing");
  expectOverload(await post("/tools/nothing/send"), /queue of the deployment or scope of 'tools'.*limit of 2 /);
});

test("waiting callers are bounded, and can still be woken", async () => {
  const { post, lock } = await start();
  lowerLimits({ waitingCallersMax: 3 });
  const awakeable = await lock();
  const calls = Array.from({ length: 5 }, () => post("/counter/a/add", 1));
  for (const answer of await firstAnswers(calls, 2)) expectOverload(answer, /wait for results.*limit of 3:/);
  expect((await post(`/restate/a/${awakeable}/resolve`)).status).toBe(202);
  await Promise.all(calls);
  expect((await post("/counter/a/add", 0)).json).toBe(3);
});

test("a full journal refuses another awakeable's value, and its invocation goes on", async () => {
  const { node, post } = await start();
  const id = await node.send("counter/a/wait");
  const awakeable = await vi.waitUntil(() => node.call("counter/a/read", "awakeable"), 30_000);
  lowerLimits({ journalBytesMax: 1000 });
  const other = formatAwakeableId(parseAwakeableId(awakeable).stem, 99);
  const answer = await post(`/restate/a/${other}/resolve`, "x".repeat(1000));
  expect([answer.status, answer.json.message]).toEqual([413, expect.stringMatching(/journal.*limit is 1000/)]);
  await post(`/restate/a/${awakeable}/resolve`, "fits");
  expect(await node.attach(id)).toBe("fits");
});

const rawCall = (headers = "") =>
  `POST /counter/a/add HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/json\r\ncontent-length: 1\r\n${headers}\r\n1`;

test("a pipeline is bounded, and is answered in order", async () => {
  const { connect, node } = await start();
  lowerLimits({ pipelinedRequestsMax: 2 });
  const socket = connect();
  socket.write(rawCall().repeat(4) + rawCall("connection: close\r\n"));
  const answers = await text(socket);
  expect(answers.match(/(?<=HTTP\/1.1 )\d+/g)).toEqual(["200", "200", "200", "429", "429"]);
  expect(answers).toContain("pipelined requests on this connection are at their limit of 2");
  expect(await node.call("counter/a/add", 0)).toBe(3);
});

test("a pipeline that hangs up gives back all that it held", async () => {
  const { connect, post, lock } = await start();
  await lock();
  lowerLimits({ openRequestsMax: 4, waitingCallersMax: 4 });
  const status = async () => (await post("/tools/nothing")).status;
  const socket = connect();
  socket.write(rawCall().repeat(40));
  await vi.waitUntil(async () => (await status()) === 429, 30_000);
  socket.resetAndDestroy();
  lowerLimits({ openRequestsMax: 1, waitingCallersMax: 1 });
  await vi.waitUntil(async () => (await status()) === 200, 30_000);
});

test("connections are bounded", async () => {
  const { connect, post } = await start();
  lowerLimits({ connectionsMax: 1 });
  const first = connect();
  first.write(rawCall());
  await once(first, "data");
  expectOverload(await post("/tools/nothing"), /connections are at their limit of 1:/);
  first.destroy();
  await vi.waitUntil(async () => (await post("/tools/nothing")).status === 200, 30_000);
});
