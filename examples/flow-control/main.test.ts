import { expect, test } from "vitest";
import { startExample } from "../../test/support/example.ts";

test("prices come in order, and the second round asks for none", async () => {
  const example = await startExample("flow-control");
  await example.waitFor(/round 2: 300 400 500 600 700/);
  expect([example.output().match(/asking/g).length, await example.exited]).toEqual([5, 0]);
});
