import { describe, expect, test } from "vitest";
import { z } from "zod";
import {
  createServiceHandler,
  handlers,
  InvocationIdParser,
  iface,
  type ObjectContext,
  object,
  rpc,
  serde,
  service,
  TerminalError,
} from "./index.ts";
import { type Body, json, play, rest, Scripted } from "./scripted.case.ts";

describe("state", () => {
  test("changes lie over the runtime's map, which is left alone", async () => {
    const state = new Map([
      ["a", json(1)],
      ["b", json(2)],
    ]);
    const runtime = await play(
      async (ctx) => {
        ctx.clear("a");
        ctx.set("__proto__", 3);
        const before = [await ctx.get("a"), await ctx.get("b"), await ctx.get("__proto__"), await ctx.stateKeys()];
        ctx.clearAll();
        return [...before, await ctx.get("b"), await ctx.stateKeys()];
      },
      { state },
    );
    expect(runtime.output).toEqual([null, 2, 3, ["__proto__", "b"], null, []]);
    expect([...state.keys()]).toEqual(["a", "b"]);
  });

  test("replay reads what was recorded, whatever the state and its mode are now", async () => {
    const body: Body = async (ctx) => [await ctx.get("a"), await ctx.stateKeys()];
    const eager = await play(body, { state: new Map([["a", json("then")]]) });
    const lazy = await play(body, { partialState: true });
    await lazy.complete(1, json("then"));
    lazy.notify({ type: "stateKeys", completionId: 2, keys: ["a"] });
    await rest();
    expect(lazy.types).toEqual(["getLazyState", "getLazyStateKeys", "output", "end"]);
    for (const { journal } of [eager, lazy]) {
      for (const partialState of [true, false]) {
        const state = new Map([
          ["a", json("now")],
          ["b", json("new")],
        ]);
        expect((await play(body, { journal: journal.slice(0, -1), state, partialState })).output).toEqual([
          "then",
          ["a"],
        ]);
      }
    }
  });

  test("stored bytes are out of the handler's reach", async () => {
    const runtime = await play(async (ctx) => {
      const bytes = Uint8Array.of(1);
      ctx.set("a", bytes, serde.binary);
      bytes[0] = 2;
      (await ctx.get("a", serde.binary))[0] = 3;
      return (await ctx.get("a", serde.binary))[0];
    });
    expect(runtime.output).toBe(1);
  });

  test("a value that cannot be written or read fails the attempt, not the invocation", async () => {
    expect((await play(async (ctx) => ctx.set("a", 1n))).types).toEqual(["error"]);
    const state = new Map([["a", Buffer.from("{")]]);
    expect((await play((ctx) => ctx.get("a").catch(() => 0), { state })).types).toEqual(["getState", "error"]);
  });

  test("a shared handler cannot write", async () => {
    const run = handlers.object.shared(async (ctx) => (ctx as ObjectContext).set("a", 1));
    const runtime = new Scripted(object({ name: "box", handlers: { run } }));
    await rest();
    expect(runtime.output.message).toBe("box/run cannot use ctx.set: a shared handler may only read state");
  });
});

describe("calls", () => {
  const counter = object({ name: "counter", handlers: { add: async (_ctx, by: number) => by, reset: async () => {} } });

  test("carry their options, and number completions as the protocol does", async () => {
    const runtime = await play(async (ctx) => {
      const sent = ctx.objectSendClient(counter, "k").reset(rpc.sendOpts({ delay: { hours: 1.1 } }));
      const options = rpc.opts({ idempotencyKey: "once", limitKey: "gold", headers: { a: "b" }, name: "bump" });
      const client = await ctx.scope("tenant").objectClient(counter, "k");
      return [await client.add(2, options), await sent.invocationId];
    });
    expect(runtime.sent.slice(0, 2)).toMatchObject([
      { type: "send", idCompletionId: 1, startAtMs: 3_961_000, request: { input: json(undefined) } },
      {
        type: "call",
        name: "bump",
        idCompletionId: 2,
        completionId: 3,
        request: {
          target: { service: "counter", handler: "add", key: "k", scope: "tenant" },
          input: json(2),
          headers: [["a", "b"]],
          idempotencyKey: "once",
          limitKey: "gold",
        },
      },
    ]);
    runtime.notify({ type: "invocationId", completionId: 1, invocationId: "inv_sent" });
    await runtime.complete(3, json(5));
    expect(runtime.output).toEqual([5, "inv_sent"]);
  });

  test("use the serdes of an interface", async () => {
    const blobs = iface.service("blobs", { put: iface.serdes({ input: serde.binary, output: serde.empty }) });
    const runtime = await play((ctx) => ctx.client(blobs).put(Uint8Array.of(7)));
    expect([...runtime.all("call")[0].request.input]).toEqual([7]);
  });

  test("awakeables, signals, promises, attach and cancel become commands", async () => {
    const runtime = await play(async (ctx) => {
      const other = ctx.invocation(InvocationIdParser.fromString("inv_other"));
      ctx.resolveAwakeable(ctx.awakeable().id);
      ctx.rejectAwakeable(ctx.awakeable().id, "no");
      other.signal("go").reject(new TerminalError("stop", { errorCode: 418 }));
      other.cancel();
      other.attach();
      ctx.promise("p").resolve(1);
      return [await ctx.promise("p").peek(), await ctx.promise("p")];
    });
    await runtime.complete(3);
    await runtime.complete(4, json(1));
    expect(runtime.journal.slice(1, 8)).toEqual([
      { type: "completeAwakeable", awakeableId: "sign_1c3RlbQAAABE", result: json(null) },
      { type: "completeAwakeable", awakeableId: "sign_1c3RlbQAAABI", result: { code: 500, message: "no" } },
      { type: "sendSignal", invocationId: "inv_other", signal: "go", result: { code: 418, message: "stop" } },
      { type: "sendSignal", invocationId: "inv_other", signal: 1, result: null },
      { type: "attach", ref: { by: "id", id: "inv_other" }, completionId: 1 },
      { type: "completePromise", key: "p", result: json(1), completionId: 2 },
      { type: "peekPromise", key: "p", completionId: 3 },
    ]);
    expect(runtime.output).toEqual([null, 1]);
  });

  test.each<[string, Body]>([
    ["lone surrogate", async (ctx) => ctx.set("\ud83d", 1)],
    ["must be a string, but is undefined", (ctx) => ctx.objectClient(counter, undefined).add(1)],
    ["idempotency key is empty", (ctx) => ctx.objectClient(counter, "k").add(1, rpc.opts({ idempotencyKey: "" }))],
    ["the limit is", (ctx) => ctx.objectClient(counter, "é".repeat(3000)).add(1)],
  ])("a bad key is refused for good: %s", async (message, body) => {
    expect((await play(body)).output).toEqual({ code: 400, message: expect.stringContaining(message) });
  });
});

test("a negative sleep is due now, and one that is no duration is an error", async () => {
  expect((await play((ctx) => ctx.sleep(-5))).sent[0]).toMatchObject({ wakeAtMs: 1000 });
  for (const duration of [Number.NaN, Number.POSITIVE_INFINITY, "5s", undefined, new Date(), { second: 1 }]) {
    expect((await play((ctx) => ctx.sleep(duration as never))).error.message).toMatch(/^The duration of a sleep/);
  }
});

test("the date is the runtime's, the request is described, and the console is silent in replay", async () => {
  const lines = [];
  const logger = ({ replaying }, line) => replaying || lines.push(line);
  const body: Body = async (ctx) => {
    ctx.console.log("before");
    const now = [await ctx.date.now(), await ctx.date.toJSON()];
    ctx.console.log("after");
    return [...now, `${ctx.request().target}`, ctx.request().id];
  };
  const live = await play(body, { logger });
  await play(body, { logger, journal: live.journal.slice(0, -1) });
  expect(live.output).toEqual([1000, "1970-01-01T00:00:01.000Z", "test/key/run", "inv_1self"]);
  expect(lines).toEqual(["before", "after", "after"]);
});

test("rand draws what Restate's SDK draws", async () => {
  const { RandImpl } = await import(new URL("utils/rand.js", import.meta.resolve("@restatedev/restate-sdk")).href);
  const draw = (rand) => Array.from({ length: 20 }, () => [rand.random(), rand.uuidv4()]);
  expect((await play(async (ctx) => draw(ctx.rand))).output).toEqual(draw(new RandImpl(42n)));
});

test.each([
  ['\ufeff{"n":1}', 1],
  ["{", { code: 400, message: expect.stringContaining("Failed to deserialize input") }],
  ['{"n":"1"}', { code: 400, message: expect.stringContaining("(at /n)") }],
])("the input %s", async (input, expected) => {
  const run = createServiceHandler({ input: serde.schema(z.object({ n: z.number() })) }, async (_ctx, { n }) => n);
  const runtime = new Scripted(service({ name: "checked", handlers: { run } }), { input: Buffer.from(input) });
  await rest();
  expect(runtime.output).toEqual(expected);
});
