import * as perdure from "perdure";
import { expect, test, vi } from "vitest";
import { decodeBatch } from "../../runtime/src/format/format.ts";
import { startMemoryNode } from "../support/node.ts";

const echo = { service: "odd", method: "echo", parameter: new Uint8Array() };
const terminal = (fields) => Promise.reject(Object.assign(new perdure.TerminalError("no"), fields));

/** What plain JavaScript can hand to the SDK, and no frame of a deployment could hold. */
const mistakes = {
  "a header": (ctx) => ctx.genericSend({ ...echo, headers: { name: null } }),
  "an idempotency key": (ctx) => ctx.genericSend({ ...echo, idempotencyKey: {} }),
  "a state's name": (ctx) => ctx.set(null, 1),
  "a step's name": (ctx) => ctx.run(Symbol(), () => 1),
  "a sleep's name": (ctx) => ctx.sleep(1, 5),
  "a serde's bytes": (ctx) => ctx.set("name", 1, { serialize: () => 5 }),
  "a call's input": (ctx) => ctx.genericSend({ ...echo, parameter: 5, inputSerde: perdure.serde.binary }),
  "a step's result": (ctx) => ctx.run("step", () => ({}), { serde: perdure.serde.binary }),
  "a delay": (ctx) => ctx.genericSend({ ...echo, delay: "soon" }),
  "a retry's delay": () => Promise.reject(Object.assign(new perdure.RetryableError("no"), { retryAfter: Number.NaN })),
  "an error's code": () => terminal({ code: 5n }),
  "an error's message": () => terminal({ message: null }),
  "an error's metadata": () => terminal({ metadata: { name: null } }),
  "an error's stack": () => Promise.reject(Object.assign(new Error("no"), { stack: 5 })),
};

test.each(Object.keys(mistakes))("a wrong value from a handler holds up no other invocation: %s", async (name) => {
  const node = await startMemoryNode([
    perdure.object({ name: "wrong", handlers: { go: async (ctx) => void (await mistakes[name](ctx)) } }),
    perdure.service({ name: "odd", handlers: { echo: async () => "served" } }),
  ]);
  const append = vi.spyOn(node.storage.log, "append");
  // The delay makes the invocation durable before its first attempt, so that each new owner meets it again.
  const id = await node.send("wrong/a/go", undefined, 10);
  await node.clock.advance(5000);
  expect(await node.call("odd/echo")).toBe("served");
  expect((await node.invocation(id)).status).toMatch(/^(finished|backingOff|paused)$/);
  for (const [batch] of append.mock.calls) expect(() => decodeBatch(batch)).not.toThrow();
  await node.restart();
  expect(await node.call("odd/echo")).toBe("served");
});
