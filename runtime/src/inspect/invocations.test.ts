import { expect, test } from "vitest";
import { startFilled } from "../sql/fixture.case.ts";
import { findInvocation, newestInvocations } from "./invocations.ts";

test("the newest invocations come first, and older rows are not read", async () => {
  const { node, read, holder, waiter } = await startFilled();
  const ids = [];
  for (const key of ["x", "y", "x"]) {
    await node.clock.advance(10);
    ids.unshift(await node.send(`B/${key}/set`, 1));
    await node.attach(ids[0]);
  }
  const newest = async (selection, limit) =>
    (await newestInvocations(node.gateway, selection, limit)).map(({ id }) => id);

  expect(await newest({ services: ["B"] }, 2)).toEqual(ids.slice(0, 2));
  expect(read.rows).toBeLessThanOrEqual(2 * node.gateway.partitionCount);
  expect(await newest({}, 3)).toEqual(ids);
  expect(await newest({ keys: ["x"] }, 5)).toEqual([ids[0], ids[2]]);
  expect((await newest({ unfinished: true }, 5)).sort()).toEqual([holder, waiter].sort());
  expect(await findInvocation(node.gateway, waiter)).toMatchObject({ status: "queued" });
  expect(await findInvocation(node.gateway, "no id")).toBeUndefined();
});
