import { expect, test } from "vitest";
import { z } from "zod";
import { startTestRuntime } from "../testing/index.ts";
import { bindServices } from "./bind.ts";
import { handlers, object, rpc, serde, service } from "./index.ts";
import { rest, Scripted } from "./scripted.case.ts";

async function attempt(run, script = {}) {
  const warnings = [];
  const logger = (_, message) => warnings.push(message);
  const runtime = new Scripted(object({ name: "cart", handlers: { run } }), { ...script, logger });
  for (let turn = 0; turn < 5; turn++) await rest();
  return { runtime, warnings };
}

const sendWith = (ctx, idempotencyKey) =>
  ctx.serviceSendClient({ name: "mail" }).send(rpc.sendOpts({ idempotencyKey }));
const inStep = (use) => (ctx) => ctx.run("charge", () => use(ctx));
const heuristics = [
  ["long-sleep", async (ctx) => void ctx.sleep({ hours: 1 })],
  ["timestamp-key", async (ctx) => void sendWith(ctx, `order-${Date.now()}`)],
  ["timestamp-key", async (ctx) => void sendWith(ctx, new Date().toISOString())],
  ["needless-key", async (ctx) => void sendWith(ctx, ctx.rand.uuidv4())],
  ["needless-key", async (ctx) => void sendWith(ctx, `${ctx.request().id}-mail`)],
];
const mistakes = [
  ...heuristics,
  ["context-in-run", inStep((ctx) => ctx.set("a", 1))],
  ["context-in-run", inStep((ctx) => ctx.rand.random())],
  ["context-in-run", inStep((ctx) => rest().then(() => ctx.set("a", 1)))],
];

test.each(mistakes)("%s warns once by default, fails in strict mode, and passes when off", async (rule, mistake) => {
  const twice = (ctx) => mistake(ctx).then(() => mistake(ctx));
  const warned = await attempt(twice);
  expect(warned.warnings).toEqual([expect.stringContaining(`Guardrail ${rule}: cart/run`)]);
  expect(warned.runtime.types).toContain("end");
  expect((await attempt(twice, { guardrails: "off" })).warnings).toEqual([]);

  const services = [object({ name: "cart", handlers: { run: mistake } })];
  await using runtime = await startTestRuntime({ services, guardrails: "strict", alwaysReplay: true });
  await expect(runtime.objectClient(services[0], "a").run()).rejects.toThrow(`Guardrail ${rule}`);
  expect(await runtime.state(services[0], "a")).toEqual({});
});

test.each(heuristics)("a journal with a %s replays in silence under strict mode", async (_, mistake) => {
  const { journal } = (await attempt(mistake, { guardrails: "off" })).runtime;
  const { runtime, warnings } = await attempt(mistake, { journal: journal.slice(0, -1), guardrails: "strict" });
  expect(runtime.error?.message ?? "").not.toContain("Guardrail");
  expect(warnings).toEqual([]);
});

test("a branch beside a running step, a short sleep and a key that names the work are not blamed", async () => {
  const handler = async (ctx) => {
    const gate = {};
    gate.promise = new Promise((resolve) => (gate.resolve = resolve));
    const slow = ctx.run("slow", () => gate.promise.then(() => ctx.key));
    const beside = async () => {
      await ctx.run("quick", () => 1);
      ctx.set("a", 1);
      ctx.sleep(1000);
      sendWith(ctx, "order-1500000000000");
      gate.resolve();
    };
    return (await Promise.all([slow, beside()]))[0];
  };
  expect((await attempt(handler, { guardrails: "strict" })).runtime.output).toBe("key");
});

test("a caller's timestamp key only warns", async () => {
  const { runtime, warnings } = await attempt(async () => 1, { guardrails: "strict", idempotencyKey: `${Date.now()}` });
  expect([runtime.output, warnings]).toEqual([1, [expect.stringContaining("was called with")]]);
});

test.each(["strict", "warn", "off"])("%s refuses a shared write and an empty key", async (guardrails) => {
  const { runtime } = await attempt(
    handlers.object.shared(async (ctx) => ctx.set("a", 1)),
    { guardrails },
  );
  expect(runtime.types).toEqual(["output", "end"]);
  expect(runtime.output.message).toContain("may only read");
  expect((await attempt(async (ctx) => sendWith(ctx, ""), { guardrails })).runtime.output.message).toContain("empty");
});

test("an unknown mode is refused", () => {
  const cart = object({ name: "cart", handlers: { run: async () => {} } });
  expect(() => bindServices([cart], { guardrails: "loud" })).toThrow('but is "loud"');
});

const validate = async (value) =>
  value.count > 0 ? { value } : { issues: [{ message: "low", path: [{ key: "count" }] }] };

test.each([
  ["zod", z.object({ count: z.int().min(1) })],
  ["asynchronous zod", z.object({ count: z.int().refine(async (count) => count > 0) })],
  ["a hand-made schema", { "~standard": { validate } }],
])("%s validates input and output", async (_, schema) => {
  const options = { input: serde.schema(schema), output: serde.schema(schema) };
  const take = handlers.handler(options, async (_ctx, { count }) => ({ count: count - 1 }));
  const stock = service({ name: "stock", handlers: { take } });
  await using runtime = await startTestRuntime({ services: [stock], alwaysReplay: true });
  const client = runtime.serviceClient(stock);
  expect(await client.take({ count: 2 })).toEqual({ count: 1 });
  await expect(client.take({ count: 0 })).rejects.toMatchObject({
    code: 400,
    message: expect.stringContaining("/count"),
  });
  await expect(client.take({ count: 1 })).rejects.toThrow(/output of stock\/take is not valid:\n.*\/count/);
});
