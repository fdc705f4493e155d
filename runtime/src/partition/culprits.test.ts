import * as perdure from "perdure";
import { expect, test } from "vitest";
import { startMemoryNode } from "../../../test/support/node.ts";
import { bindServices } from "../sdk/bind.ts";

test("invocations that make their owner fail are paused by the next, and can be resumed", async () => {
  const sound = bindServices([perdure.service({ name: "work", handlers: { go: async () => "done" } })]);
  // The SDK lets neither through. The engine cannot decide the first, and the log cannot hold the second.
  const broken = new Map();
  const messages = [{ type: "call" }, { type: "sleep", completionId: 1, wakeAtMs: 0, name: Object.create(null) }];
  const start = (service, handler, attempt, link) => {
    const message = broken.get(attempt.invocationId);
    if (!message) return sound.start(service, handler, attempt, link);
    queueMicrotask(() => link.send(message));
    return { notify() {}, closeInput() {}, abort() {} };
  };
  const node = await startMemoryNode([], { endpoint: { services: sound.services, start } });
  for (const message of messages) broken.set(await node.send("work/go", undefined, 10), message);
  await node.clock.advance(5000);
  expect(await node.call("work/go")).toBe("done");

  for (const id of [...broken.keys()]) {
    const last = { message: expect.stringContaining("cannot store") };
    expect(await node.invocation(id)).toMatchObject({ status: "paused", failures: { last } });
    broken.delete(id);
    await node.gateway.operations.resume(id);
    expect(await node.attach(id)).toBe("done");
  }
});
