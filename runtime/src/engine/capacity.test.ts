import * as perdure from "perdure";
import { expect, test } from "vitest";
import { lowerLimits } from "../../../test/support/limits.ts";
import { startMemoryNode } from "../../../test/support/node.ts";
import { limits } from "../limits.ts";
import { admit } from "./admission.ts";
import { inboxLengthFor } from "./capacity.ts";
import { decide } from "./decide.ts";
import { bytes, request, Transcript } from "./transcript.case.ts";

const work = perdure.service({
  name: "work",
  handlers: {
    async steps(ctx, { count, size = 0 }) {
      for (let step = 0; step < count; step++) await ctx.run(() => "x".repeat(size));
      return count;
    },
    recurse: async (ctx, left) => (left === 0 ? 0 : 1 + (await ctx.serviceClient(work).recurse(left - 1))),
    async loop(ctx, left) {
      await ctx.serviceClient(work).recurse(2);
      if (left > 0) ctx.serviceSendClient(work).loop(left - 1);
      else await ctx.workflowClient(flow, "loop").complete("end");
    },
  },
});

const flow = perdure.workflow({
  name: "flow",
  handlers: {
    async run(ctx, values) {
      for (const [name, value] of Object.entries(values)) ctx.set(name, value);
    },
    complete: async (ctx, name) => ctx.promise(name).resolve("x".repeat(100)),
    wait: async (ctx, name) => ctx.promise(name).get(),
  },
});

const start = () => startMemoryNode([work, flow]);
const failure = (code, pattern) => ({ code, message: expect.stringMatching(pattern) });

test("a journal ends its invocation at either limit, and its size survives a restart", async () => {
  lowerLimits({ journalEntriesMax: 21, journalBytesMax: 1000 });
  const node = await start();
  expect(await node.call("work/steps", { count: 10 })).toBe(10);
  await expect(node.call("work/steps", { count: 11 })).rejects.toMatchObject(failure(413, /journal.*limit is 21$/));
  const id = await node.send("work/steps", { count: 3, size: 400 });
  await expect(node.attach(id)).rejects.toMatchObject(failure(413, /journal has \d+ bytes, and the limit is 1000$/));
  await node.restart();
  expect((await node.invocation(id)).journalBytes).toBeGreaterThan(800);
});

test("runaway recursion ends with a terminal error, and a loop of sends goes on", async () => {
  lowerLimits({ callDepthMax: 5 });
  const node = await start();
  expect(await node.call("work/recurse", 5)).toBe(5);
  await expect(node.call("work/recurse", -1)).rejects.toMatchObject(failure(400, /deeper than the limit of 5/));
  await node.send("work/loop", 20);
  expect(await node.call("flow/loop/wait", "end")).toHaveLength(100);
});

test("state and promises are bounded in number, and together in size", async () => {
  lowerLimits({ stateKeysMax: 2, promisesMax: 2, stateBytesMax: 500 });
  const node = await start();
  await expect(node.call("flow/a/run", { a: 1, b: 2, c: 3 })).rejects.toMatchObject(failure(413, /keys.*limit is 2/));
  await node.call("flow/b/complete", "one");
  await node.call("flow/b/complete", "two");
  await node.restart();
  for (const handler of ["complete", "wait"]) {
    await expect(node.call(`flow/b/${handler}`, "three")).rejects.toMatchObject(failure(413, /promises.*limit is 2/));
  }
  expect(await node.call("flow/b/wait", "one")).toHaveLength(100);
  await expect(node.call("flow/b/run", { a: "x".repeat(200) })).rejects.toMatchObject(failure(413, /limit is 500/));
  await node.call("flow/c/run", { a: "x".repeat(400) });
  await expect(node.call("flow/c/complete", "one")).rejects.toMatchObject(failure(413, /its promises.*limit is 500/));
});

test("a signal that does not fit ends its receiver with the reason, as the log does too", () => {
  lowerLimits({ journalEntriesMax: 3 });
  const t = new Transcript();
  const receiver = t.submit("greeter/greet");
  for (let count = 0; count < 3; count++) {
    const signal = { type: "sendSignal", invocationId: receiver, signal: "ping", result: bytes("") };
    expect(t.record(t.submit("greeter/greet"), signal)).toBeUndefined();
  }
  expect(t.run({ type: "lookUp", id: receiver }).outcome).toMatchObject(failure(413, /limit is 3/));
  const { live, recovered } = t.rows();
  expect(recovered).toEqual(live);
});

test("a wait that is nested too deep to store is kept flat", () => {
  const t = new Transcript();
  const id = t.submit("greeter/greet");
  let awaiting = { combinator: "all", completions: [], signals: [17], nested: [] };
  for (let depth = 0; depth < 20_000; depth++) awaiting = { ...awaiting, signals: [], nested: [awaiting] };
  t.run({ type: "suspend", id, awaiting, seen: 1 }, 0, "suspend");
  expect(t.states[0].invocations.get(id).awaiting).toMatchObject({ signals: [17], nested: [] });
});

test("100,000 steps, and 100,000 calls on one key, are legal", () => {
  const t = new Transcript();
  const [state] = t.states;
  const run = (command) => decide(state, command, t.environment, 0).answer;
  const id = t.submit("cart/alice/add");
  const origin = { source: { by: "ingress" }, nowMs: 0, freeSlot: 0, startAtMs: 0 };
  const admission = () => admit(t.environment, request("cart/alice/add"), origin);
  const outcome = Buffer.alloc(2000);
  for (let completionId = 1; completionId <= 100_000; completionId++) {
    run({ type: "record", id, deploymentId: "dp", command: { type: "run", completionId } });
    run({ type: "recordRun", id, completionId, outcome });
    run({ type: "submit", admission: admission() });
  }
  expect(state.invocations.get(id)).toMatchObject({ status: "running", journalLength: 200_001 });
  expect(inboxLengthFor(state, admission())).toBe(100_000);
  expect(Math.min(limits.queueDepthMax, limits.waitingCallersMax)).toBeGreaterThan(100_000);
});
