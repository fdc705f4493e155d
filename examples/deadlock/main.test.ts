import { expect, test } from "vitest";
import { startExample } from "../../test/support/example.ts";

test("of two crossing transfers one fails with the cycle, and the other is made", async () => {
  const example = await startExample("deadlock");
  expect(await example.exited).toBe(0);
  expect(example.output().match(/could not pay \w+: deadlock: account\//g)).toHaveLength(1);
  expect(example.output()).toMatch(/ada has 90\nbob has 110|ada has 110\nbob has 90/);
});
