import { startTestRuntime } from "perdure/testing";
import { expect, test } from "vitest";
import { bestSellers } from "../shared/directory.ts";
import services from "./index.ts";

const sale = (productId, quantity, restaurantId = "r1") => ({ restaurantId, productId, quantity });

test("portions add up by restaurant and dish, once each across a crash", async () => {
  await using runtime = await startTestRuntime({ services, alwaysReplay: true, guardrails: "strict" });
  const client = runtime.objectClient(bestSellers, "central");
  expect(await client.list()).toEqual([]);
  await client.recordOrder([sale("tea", 1), sale("pie", 2), sale("tea", 2)]);
  await runtime.crash();
  await client.recordOrder([sale("tea", 1, "r2"), sale("pie", 2)]);
  await runtime.settle();
  expect(await client.list()).toEqual([sale("pie", 4), sale("tea", 3), sale("tea", 1, "r2")]);

  const callCount = (await runtime.calls()).length;
  await runtime.advance({ hours: 1 });
  expect(await runtime.calls()).toHaveLength(callCount);
});

test("a dish that fell off the list comes back with all its sales", async () => {
  await using runtime = await startTestRuntime({ services });
  const client = runtime.objectClient(bestSellers, "central");
  const listAfter = async (order) => {
    await client.recordOrder(order);
    await runtime.settle();
    return client.list();
  };
  const others = Array.from({ length: 20 }, (_, index) => sale(`dish-${index}`, 2));
  expect(await listAfter([sale("tea", 1), ...others])).toEqual(others);
  expect(await listAfter([sale("tea", 2)])).toEqual([sale("tea", 3), ...others.slice(0, 19)]);
});
