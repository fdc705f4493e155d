import { expect, test, vi } from "vitest";
import { startMemoryNode } from "../../../test/support/node.ts";
import { overloaded } from "../protocol/refusal.ts";
import { Publisher } from "../topics/publisher.ts";

test("a handler's record that is turned away for load is published later", async ({ onTestFinished }) => {
  const publish = vi.spyOn(Publisher.prototype, "publish").mockRejectedValueOnce(overloaded("the disk is slow"));
  onTestFinished(() => publish.mockRestore());
  const node = await startMemoryNode([]);
  const target = { service: "perdure.topics", key: "orders/1", handler: "publish" };
  const finished = node.gateway.call({ target, input: Buffer.from("1"), headers: [] });
  await vi.waitUntil(() => node.clock.advance(1000).then(() => publish.mock.calls.length === 2), 30_000);
  expect((await finished).outcome).toBeInstanceOf(Uint8Array);
});
