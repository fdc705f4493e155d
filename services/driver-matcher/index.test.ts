import { startTestRuntime } from "perdure/testing";
import { expect, onTestFinished, test } from "vitest";
import manager from "../delivery-manager/index.ts";
import board from "../dispatch-board/index.ts";
import twin from "../driver-digital-twin/index.ts";
import orders from "../order-workflow/index.ts";
import { cellOf } from "../shared/grid.ts";
import { restaurants } from "../shared/menu.ts";
import matcher from "./index.ts";

const pizzeria = restaurants[0].location;
const northOfPizzeria = (degrees) => ({ lat: pizzeria.lat + degrees, long: pizzeria.long });

async function start() {
  const runtime = await startTestRuntime({ services: [matcher, twin, manager, board, orders], alwaysReplay: true });
  onTestFinished(runtime.stop);
  const driver = (id) => runtime.objectClient(twin, id);
  return {
    runtime,
    driver,
    state: () => runtime.state(matcher, "central"),
    async arrive(locations) {
      for (const [id, location] of Object.entries(locations)) {
        if (location) await driver(id).handleDriverLocationUpdateEvent(location);
        await driver(id).setDriverAvailable();
      }
    },
    async request(...ids) {
      for (const orderId of ids) {
        const request = { orderId, region: "central", pickupLocation: pizzeria, dropoffLocation: pizzeria };
        await runtime.objectSendClient(manager, orderId).start(request);
        await runtime.settle();
      }
    },
    matches: async () => (await runtime.calls(twin, "assignDelivery")).map(({ from, key }) => `${from.key} ${key}`),
  };
}

test("the nearest free driver gets the job, by where they are now", async () => {
  const { driver, state, arrive, request, matches } = await start();
  await arrive({
    unlocated: null,
    far: northOfPizzeria(0.02),
    near: northOfPizzeria(0.01),
    moved: northOfPizzeria(0.03),
  });
  await driver("moved").handleDriverLocationUpdateEvent(northOfPizzeria(0.001));
  expect(Object.values(await state()).flat()).toHaveLength(4);
  expect(await state()).toMatchObject({ [`free:${cellOf(northOfPizzeria(0.001))}`]: ["moved"] });

  await request("1", "2", "3", "4");
  expect(await matches()).toEqual(["1 moved", "2 near", "3 far", "4 unlocated"]);
});

test("a move within a cell counts, and a driver across the cell's edge can be the nearest", async () => {
  const offsets = Array.from({ length: 61 }, (_, index) => (index - 30) / 10_000);
  const byDistance = offsets.sort((one, other) => Math.abs(one) - Math.abs(other)).map(northOfPizzeria);
  const inside = byDistance.findLast((location) => cellOf(location) === cellOf(pizzeria));
  const outside = byDistance.find((location) => cellOf(location) !== cellOf(pizzeria));
  expect(byDistance.indexOf(outside)).toBeLessThan(byDistance.indexOf(inside));

  const { driver, state, arrive, request, matches } = await start();
  await arrive({ inside, outside, crept: inside });
  await driver("crept").handleDriverLocationUpdateEvent(pizzeria);
  await request("1", "2", "3");
  expect(await matches()).toEqual(["1 crept", "2 outside", "3 inside"]);
  expect(await state()).toEqual({});
});

test("waiting deliveries get the next free driver in turn, also after a crash", async () => {
  const { runtime, state, arrive, request, matches } = await start();
  await request("older", "newer");
  await runtime.crash({ downFor: { hours: 1 } });
  await arrive({ first: null });
  await runtime.settle();
  expect(await matches()).toEqual(["older first"]);
  await arrive({ second: null });
  expect(await matches()).toEqual(["older first", "newer second"]);
  expect(await state()).toEqual({});
});

test("a move that crosses a match does not free the driver again", async () => {
  const { runtime, state } = await start();
  const move = { driverId: "taken", from: cellOf(pizzeria), to: cellOf(northOfPizzeria(1)) };
  await runtime.objectClient(matcher, "central").moveDriver(move);
  expect(await state()).toEqual({});
});
