import * as perdure from "perdure";
import { expect, test } from "vitest";
import { startMemoryNode } from "../../../test/support/node.ts";
import { limits } from "../limits.ts";

const minuteMs = 60_000;
const service = (go, options) => perdure.service({ name: "test", handlers: { go }, options });

test("a failing handler is retried with growing delays, and then paused", async () => {
  const times = [];
  const retryPolicy = { initialInterval: 100, exponentiationFactor: 3, maxInterval: 1000, maxAttempts: 5 };
  const fail = async () => {
    times.push(node.clock.nowMs());
    throw new Error("down");
  };
  const node = await startMemoryNode([service(fail, { retryPolicy })]);
  const id = await node.send("test/go");
  await node.clock.advance(minuteMs);
  expect(times.map((time) => time - times[0])).toEqual([0, 100, 400, 1300, 2300]);
  expect(await node.invocation(id)).toMatchObject({
    status: "paused",
    failures: { count: 5, last: { message: "down" } },
  });
});

test("a waiting handler is suspended after the inactivity timeout, and replayed without repeating its steps", async () => {
  const counts = { attempts: 0, steps: 0 };
  const node = await startMemoryNode([
    service(async (ctx) => {
      counts.attempts++;
      const step = await ctx.run(() => ++counts.steps);
      await ctx.sleep(5 * minuteMs);
      return step;
    }),
  ]);
  const id = await node.send("test/go");
  await node.clock.advance(minuteMs);
  expect(await node.invocation(id)).toMatchObject({ status: "suspended" });
  await node.clock.advance(4 * minuteMs);
  expect(await node.attach(id)).toBe(1);
  expect(counts).toEqual({ attempts: 2, steps: 1 });
});

test("a handler that only sleeps past the inactivity timeout is suspended at once, but not one that may wake sooner", async () => {
  const go = (ctx, races) => (races ? ctx.awakeable().promise.orTimeout(5 * minuteMs) : ctx.sleep(5 * minuteMs));
  const node = await startMemoryNode([service(go)]);
  const ids = [await node.send("test/go", false), await node.send("test/go", true)];
  await node.clock.advance(0);
  expect(await Promise.all(ids.map(node.invocation))).toMatchObject([{ status: "suspended" }, { status: "running" }]);
});

test("a step that fails once and then hangs is aborted and retried, and the object goes on", async () => {
  let runs = 0;
  const step = () =>
    [() => Promise.reject(new Error("once")), () => new Promise(() => {}), () => "done"][Math.min(2, runs++)]();
  const node = await startMemoryNode([
    perdure.object({
      name: "box",
      handlers: { go: (ctx) => ctx.run(step) },
      options: { inactivityTimeout: 1000, abortTimeout: 2000 },
    }),
  ]);
  const ids = [await node.send("box/a/go"), await node.send("box/a/go")];
  await node.clock.advance(3499);
  expect(await node.invocation(ids[1])).toMatchObject({ status: "queued" });
  await node.clock.advance(1001);
  expect(await Promise.all(ids.map(node.attach))).toEqual(["done", "done"]);
});

test("past the bound on waiting attempts, the oldest are suspended early", async () => {
  const node = await startMemoryNode([service((ctx) => ctx.sleep(10_000))]);
  const ids = await Promise.all(Array.from({ length: limits.waitingAttemptsMax + 1 }, () => node.send("test/go")));
  await node.clock.advance(0);
  expect(await node.invocation(ids[0])).toMatchObject({ status: "suspended" });
  expect(await node.invocation(ids.at(-1))).toMatchObject({ status: "running" });
  await node.clock.advance(10_000);
  await Promise.all(ids.map(node.attach));
});

test("past the bound on busy attempts, invocations wait for a place", async () => {
  const { promise, resolve } = Promise.withResolvers();
  let started = 0;
  const node = await startMemoryNode([service(async () => void (await (++started && promise)))]);
  const ids = await Promise.all(Array.from({ length: limits.busyAttemptsMax + 10 }, () => node.send("test/go")));
  await node.clock.advance(0);
  expect(started).toBe(limits.busyAttemptsMax);
  resolve();
  await Promise.all(ids.map(node.attach));
  expect(started).toBe(ids.length);
});

test("a cancellation travels down the call tree, and each level can undo its work", async () => {
  const undone = [];
  const chain = service(async (ctx, depth) => {
    try {
      await (depth === 2 ? ctx.sleep(60 * minuteMs) : ctx.serviceClient(chain).go(depth + 1));
    } catch (error) {
      await ctx.run(() => void undone.push([depth, error instanceof perdure.TerminalError]));
      throw error;
    }
  });
  const node = await startMemoryNode([chain]);
  const id = await node.send("test/go", 0);
  await node.clock.advance(2 * minuteMs);
  await node.gateway.operations.cancel(id);
  await expect(node.attach(id)).rejects.toMatchObject({ code: 409 });
  await node.clock.advance(2 * minuteMs);
  expect(undone.sort()).toEqual([0, 1, 2].map((depth) => [depth, true]));
});

test("after a kill, no further attempt starts", async () => {
  let attempts = 0;
  const node = await startMemoryNode([service(async () => Promise.reject(new Error(`attempt ${++attempts}`)))]);
  const ids = await Promise.all(Array.from({ length: 200 }, () => node.send("test/go")));
  await Promise.all(ids.map((id) => node.gateway.operations.kill(id)));
  await node.clock.advance(5 * minuteMs);
  expect(attempts).toBe(200);
});

test("code that no longer matches the journal says how, and the right code then finishes the work", async () => {
  const original = service(async (ctx) => {
    await ctx.run("charge", () => 1);
    await ctx.sleep(1000);
  });
  const node = await startMemoryNode([original]);
  const id = await node.send("test/go");
  await node.clock.advance(0);
  await node.restart([service((ctx) => ctx.sleep(1000))]);
  await node.clock.advance(0);
  expect((await node.invocation(id)).failures.last).toMatchObject({
    code: 570,
    message: expect.stringMatching(/charge[\s\S]*sleep/),
  });
  await node.restart([original]);
  await node.clock.advance(1000);
  await node.attach(id);
});
