import { afterAll, beforeAll, expect, test } from "vitest";
import { cellOf } from "../services/shared/grid.ts";
import { restaurants } from "../services/shared/menu.ts";
import { type DemoProcess, startDemoProcess } from "./support/demo.ts";
import { demoClient, eventually } from "./support/orders.ts";

// No simulated drivers: the tests play them, and each test leaves none available.
let demo: DemoProcess;
let app: ReturnType<typeof demoClient>;

beforeAll(async () => {
  demo = await startDemoProcess({ speed: 100, drivers: 0 });
  app = demoClient(demo);
});
afterAll(() => demo?.stop());

const pizzeria = restaurants[0].location;
const northOfPizzeria = (degrees) => ({ lat: pizzeria.lat + degrees, long: pizzeria.long });

async function stateOf(service, key) {
  const line = await (await fetch(`${demo.adminUrl}/perdure/state/${service}?key=${key}`)).text();
  const state = line ? JSON.parse(line).state : [];
  return Object.fromEntries(
    state.map(({ name, base64 }) => [name, JSON.parse(Buffer.from(base64, "base64").toString())]),
  );
}
const matcher = () => stateOf("driver-matcher", "central");

async function finishJob(driverId) {
  await app.twin(driverId, "notifyDeliveryPickup");
  await app.twin(driverId, "notifyDeliveryDelivered");
}

test("the nearest free driver gets the job, by where they are now", async () => {
  for (const [driverId, degrees] of [
    ["far", 0.02],
    ["near", 0.01],
    ["moved", 0.03],
  ]) {
    await app.moveDriver(driverId, northOfPizzeria(degrees));
    await app.twin(driverId, "setDriverAvailable");
  }
  await app.twin("unlocated", "setDriverAvailable");
  await app.moveDriver("moved", northOfPizzeria(0.001));
  await eventually(async () => {
    const cells = await matcher();
    expect(Object.values(cells).flat()).toHaveLength(4);
    expect(cells[`free:${cellOf(northOfPizzeria(0.001))}`]).toEqual(["moved"]);
  });

  for (const driverId of ["moved", "near", "far", "unlocated"]) {
    await app.place(`for-${driverId}`);
    await app.reached(`for-${driverId}`, "WAITING_FOR_DRIVER");
    expect(await app.twin(driverId, "getAssignedDelivery")).toMatchObject({ deliveryId: `for-${driverId}` });
  }
});

test("a move within a cell counts, and a driver across the cell's edge can be the nearest", async () => {
  const offsets = Array.from({ length: 61 }, (_, index) => (index - 30) / 10_000);
  const byDistance = offsets.sort((one, other) => Math.abs(one) - Math.abs(other)).map(northOfPizzeria);
  const inside = byDistance.filter((location) => cellOf(location) === cellOf(pizzeria));
  const outside = byDistance.find((location) => cellOf(location) !== cellOf(pizzeria));
  expect(byDistance.indexOf(outside)).toBeLessThan(byDistance.indexOf(inside.at(-1)));

  for (const [driverId, location] of [
    ["inside", inside.at(-1)],
    ["outside", outside],
    ["crept", inside.at(-1)],
  ]) {
    await app.moveDriver(driverId, location);
    await app.twin(driverId, "setDriverAvailable");
  }
  await app.moveDriver("crept", pizzeria);
  await eventually(async () => expect(Object.values(await matcher()).flat()).toHaveLength(3));

  for (const driverId of ["crept", "outside", "inside"]) {
    await app.place(`for-${driverId}`);
    await app.reached(`for-${driverId}`, "WAITING_FOR_DRIVER");
    expect(await app.twin(driverId, "getAssignedDelivery")).toMatchObject({ deliveryId: `for-${driverId}` });
  }
  expect(await matcher()).toEqual({});
});

test("waiting deliveries get the next free driver in turn, one job at a time", async () => {
  for (const [index, id] of ["older", "newer"].entries()) {
    await app.place(id);
    await eventually(async () => expect((await matcher()).queue?.length).toBe(index + 1));
  }

  await Promise.all([1, 2, 3].map(() => app.twin("solo", "setDriverAvailable")));
  expect(await app.twin("solo", "waitForDelivery")).toMatchObject({ deliveryId: "older" });
  await app.twin("solo", "setDriverAvailable");
  await finishJob("solo");
  await app.reached("older", "DELIVERED");
  expect(await app.order("newer", "getStatus")).toBe("SCHEDULING_DELIVERY");

  await app.twin("solo", "setDriverAvailable");
  expect(await app.twin("solo", "waitForDelivery")).toMatchObject({ deliveryId: "newer" });

  // Late repeats of the reports on the first job leave the second alone.
  await app.twin("solo", "notifyDeliveryPickup", { deliveryId: "older" });
  await app.twin("solo", "notifyDeliveryDelivered", { deliveryId: "older" });
  expect((await app.post("driver-digital-twin/solo/notifyDeliveryDelivered")).status).toBe(409);
  expect(await app.twin("solo", "getAssignedDelivery")).toMatchObject({ deliveryId: "newer", pickedUp: false });

  await finishJob("solo");
  await finishJob("solo");
  await app.reached("newer", "DELIVERED");
});

test("an order shows its driver's position, and an ETA from the way that is left", async () => {
  const metersPerMs = 35;
  await app.moveDriver("tracked", northOfPizzeria(0.01));
  await app.twin("tracked", "setDriverAvailable");
  await app.place("watched", { deliveryLocation: pizzeria });
  const assigned = await app.reached("watched", "WAITING_FOR_DRIVER");
  expect(assigned.driver).toEqual({ id: "tracked", location: northOfPizzeria(0.01) });

  const beforeMs = Date.now();
  await app.moveDriver("tracked", northOfPizzeria(30));
  const { etaMs } = await eventually(async () => {
    const order = await app.order("watched", "getOrder");
    expect(order.driver.location).toEqual(northOfPizzeria(30));
    return order;
  });
  const estimatedAtMs = etaMs - Math.round((30 * 111_194.93) / metersPerMs);
  expect(estimatedAtMs).toBeGreaterThanOrEqual(beforeMs);
  expect(estimatedAtMs).toBeLessThanOrEqual(Date.now());
});

test("malformed location records neither change a twin nor hold up later ones", async () => {
  await app.moveDriver("noisy", pizzeria);
  for (const record of ["null", "[]", '{"lat":91,"long":0}', '{"lat":"1","long":2}', '{"lat":1}', "{"]) {
    const response = await app.postText("driver-digital-twin/noisy/handleDriverLocationUpdateEvent", record);
    expect(response.status).toBe(400);
    await app.postText("restate/topics/driver-updates/noisy", record);
  }
  expect(await app.twin("noisy", "getLocation")).toEqual(pizzeria);
  await app.moveDriver("noisy", northOfPizzeria(0.01));
  expect(await stateOf("driver-digital-twin", "noisy")).toEqual({ location: northOfPizzeria(0.01) });
});
