import { startTestRuntime } from "perdure/testing";
import { expect, onTestFinished, test } from "vitest";
import twin from "../driver-digital-twin/index.ts";
import matcher from "../driver-matcher/index.ts";
import orderWorkflow from "../order-workflow/index.ts";
import { createDeliveryManager } from "./index.ts";

/** A degree of latitude takes a thousand seconds. */
const manager = createDeliveryManager({ driverSpeedMetersPerSecond: 111.194927 });
const at = (lat) => ({ lat, long: 0 });
const request = { orderId: "o1", region: "central", pickupLocation: at(1), dropoffLocation: at(3) };

async function start(driverLocation) {
  const runtime = await startTestRuntime({
    services: [manager, matcher, twin, orderWorkflow],
    alwaysReplay: true,
    now: 0,
  });
  onTestFinished(runtime.stop);
  runtime.replaceService(matcher, { requestDriver: async (ctx, job) => ctx.resolveAwakeable(job.awakeableId, "d1") });
  runtime.replaceService(twin, { assignDelivery: async () => driverLocation });
  const delivery = runtime.objectClient(manager, "o1");
  await delivery.start(request);
  await runtime.settle();
  return { runtime, delivery };
}

test("a delivery asks for one driver, however often it is started", async () => {
  const { runtime, delivery } = await start(null);
  await delivery.start(request);
  expect([...(await runtime.calls(matcher)), ...(await runtime.calls(twin))]).toMatchObject([
    { service: "driver-matcher", key: "central", input: { pickupLocation: at(1) } },
    { service: "driver-digital-twin", key: "d1", input: { deliveryId: "o1", dropoffLocation: at(3), pickedUp: false } },
  ]);
  expect(await delivery.getProgress()).toBeNull();
});

test("the ETA comes from the way that is left: by the restaurant until the pickup, and then straight", async () => {
  const { delivery } = await start(at(0));
  expect(await delivery.getProgress()).toEqual({ driver: { id: "d1", location: at(0) }, etaMs: 3_000_000 });
  await delivery.handleDriverLocationUpdate({ id: "d1", location: at(2) });
  expect(await delivery.getProgress()).toMatchObject({ driver: { location: at(2) }, etaMs: 3_000_000 });
  await delivery.notifyDeliveryPickup();
  await delivery.handleDriverLocationUpdate({ id: "d1", location: at(2) });
  expect(await delivery.getProgress()).toMatchObject({ etaMs: 1_000_000 });
});

test("the order hears of pickup and delivery, after which nothing is kept or passed on", async () => {
  const { runtime, delivery } = await start(at(0));
  for (const _ of ["in time", "late"]) {
    await delivery.notifyDeliveryPickup();
    await delivery.notifyDeliveryDelivered();
    await delivery.handleDriverLocationUpdate({ id: "d1", location: at(3) });
  }
  expect(await runtime.calls(orderWorkflow)).toMatchObject([
    { key: "o1", handler: "notifyDriverAssigned" },
    { key: "o1", handler: "notifyDeliveryPickup" },
    { key: "o1", handler: "notifyDeliveryDelivered" },
  ]);
  expect(await runtime.state(manager, "o1")).toEqual({});
});
