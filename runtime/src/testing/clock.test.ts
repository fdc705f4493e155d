import { setTimeout } from "node:timers/promises";
import { object, RestatePromise, rpc, service, TimeoutError, workflow } from "perdure";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { lowerLimits } from "../../../test/support/limits.ts";
import { start } from "./testing.case.ts";

const dayMs = 86_400_000;

const trial = workflow({
  name: "trial",
  handlers: {
    run: async (ctx) => {
      ctx.set("status", "open");
      await RestatePromise.race([ctx.sleep({ days: 30 }), ctx.promise("paid").get()]);
      ctx.set("status", "over");
      return ctx.date.now();
    },
    pay: (ctx) => ctx.promise("paid").resolve(true),
  },
});

const ticker = object({
  name: "ticker",
  handlers: {
    tick: async (ctx) => {
      ctx.set("times", [...((await ctx.get("times")) ?? []).slice(-5), await ctx.date.now()]);
      ctx.objectSendClient(ticker, ctx.key).tick(rpc.sendOpts({ delay: { hours: 1 } }));
    },
    block: (ctx) => ctx.awakeable().promise,
    // The awakeable keeps this from being a deadlock.
    callSelf: (ctx) => RestatePromise.race([ctx.objectClient(ticker, ctx.key).block(), ctx.awakeable().promise]),
  },
});

const partner = service({
  name: "partner",
  handlers: {
    ask: (ctx) => ctx.run("ask", () => setTimeout(20, "answer")).orTimeout({ seconds: 5 }),
    insist: (ctx) => ctx.run("ask", () => "answer"),
    relay: (ctx) => ctx.serviceClient(partner).insist(),
  },
});

describe.each([false, true])("with alwaysReplay %s", (alwaysReplay) => {
  const begin = (options) => start([trial, ticker, partner], { alwaysReplay, ...options });

  test("a sleep of 30 days ends at exactly its time", async () => {
    const runtime = await begin({ skipsMax: 1 });
    expect(await runtime.workflowClient(trial, "a").run()).toBe(30 * dayMs);
    expect(runtime.now()).toBe(30 * dayMs);
  });

  test("time stands still until a call is awaited, and an ended wait skips nothing", async () => {
    const runtime = await begin();
    const result = runtime.workflowClient(trial, "a").run();
    await setTimeout(20);
    await runtime.advance({ days: 29 });
    expect(await runtime.state(trial, "a")).toEqual({ status: "open" });
    await runtime.workflowClient(trial, "a").pay();
    expect(await result).toBe(29 * dayMs);
    await runtime.settle();
    expect(runtime.now()).toBe(29 * dayMs);
  });

  test("advance fires each timer at its own time, and retention runs too", async () => {
    const runtime = await begin();
    const first = await runtime.objectSendClient(ticker, "t").tick();
    await runtime.advance({ hours: 2, minutes: 30 });
    expect(await runtime.state(ticker, "t")).toEqual({ times: [0, 3_600_000, 7_200_000] });
    await runtime.advance({ days: 1 });
    await expect(runtime.result(first)).rejects.toMatchObject({ code: 404 });
  });

  test("the clock waits for a real step, but not for one that hangs", async () => {
    const runtime = await begin();
    expect(await runtime.serviceClient(partner).ask()).toBe("answer");
    expect(runtime.now()).toBe(0);
    runtime.replaceStep(partner, "ask", (step) => step.hang());
    await expect(runtime.serviceClient(partner).ask()).rejects.toMatchObject({ code: new TimeoutError().code });
    expect(runtime.now()).toBe(5000);
  });

  test("a step that hangs is aborted and tried again", async () => {
    const runtime = await begin();
    const restore = runtime.replaceStep(partner, "ask", (step) => {
      restore();
      return step.hang();
    });
    expect(await runtime.serviceClient(partner).insist()).toBe("answer");
    expect(runtime.now()).toBe(11 * 60_000 + 500);
  });

  test("retries take no time, and a handler that keeps failing gives its error", async () => {
    const runtime = await begin();
    const restore = runtime.replaceStep(partner, "ask", function brokenPartner() {
      throw new Error("partner is down");
    });
    const error = await runtime
      .serviceClient(partner)
      .relay()
      .catch((thrown) => thrown);
    expect(error.message.split("\n  ").slice(1)).toEqual([
      "partner/relay waits for its call to partner/insist",
      'partner/insist failed 70 times in the step "ask" and is paused: partner is down',
    ]);
    expect(error.cause.stack).toContain("brokenPartner");

    const sent = await runtime.serviceSendClient(partner).insist();
    await expect(runtime.result(sent)).rejects.toThrow("partner is down");
    restore();
    await runtime.resume(sent);
    expect(await runtime.result(sent)).toBe("answer");
  });

  test("a call that cannot finish says what it waits for, even beside a recurring timer", async () => {
    const runtime = await begin({ skipsMax: 20 });
    await expect(runtime.objectClient(ticker, "a").callSelf()).rejects.toThrow(
      /no timer is left.*callSelf waits for .*its call to ticker\/a\/block.*lock, which ticker\/a\/callSelf holds/s,
    );
    await runtime.objectClient(ticker, "t").tick();
    await expect(runtime.objectClient(ticker, "b").block()).rejects.toThrow(
      /after 20 skips.*ticker\/b\/block waits for an awakeable/s,
    );
  });
});

test("a recurring timer does not keep a long sleep from ending", async () => {
  const runtime = await start([trial, ticker]);
  await runtime.objectClient(ticker, "t").tick();
  expect(await runtime.workflowClient(trial, "a").run()).toBe(30 * dayMs);
});

test("a call is patient with a test that acts after I/O of its own", async () => {
  const runtime = await start([ticker], { patienceMs: 60_000 });
  const sent = await runtime.objectSendClient(ticker, "a").block();
  const [ended] = await Promise.allSettled([runtime.result(sent), setTimeout(20).then(() => runtime.cancel(sent))]);
  expect(ended.reason).toMatchObject({ name: "TerminalError", code: 409 });
});

test("a test runner's fake timers do not stop the engine", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const runtime = await start([trial]);
  expect(await runtime.workflowClient(trial, "a").run()).toBe(30 * dayMs);
});

test("handlers that never rest are reported, but a busy test is not", async () => {
  lowerLimits({ testCommitsMax: 20 });
  const loop = service({
    name: "loop",
    handlers: {
      once: async () => 1,
      forever: async (ctx) => {
        for (;;) await ctx.run(() => 1);
      },
    },
  });
  const runtime = await start([loop]);
  for (let count = 0; count < 50; count++) await runtime.serviceClient(loop).once();
  await expect(runtime.serviceClient(loop).forever()).rejects.toThrow("endless loop");
  await expect(runtime.stop()).rejects.toThrow("endless loop");
});
