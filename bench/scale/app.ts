/** The food app under a large fleet, with the real payment and restaurant simulators. */
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { restaurants } from "../../services/shared/menu.ts";
import type { OrderView } from "../../services/shared/order.ts";
import { startPaymentProvider } from "../../simulators/payment-provider.ts";
import { startRestaurant } from "../../simulators/restaurant.ts";
import { cpuMs, peakResidentMiB, temporaryFolder } from "../processes.ts";
import { checkLastPositions, goOnDuty, ride, roundMs } from "./fleet.ts";
import { atEachSize, awaitedLater, check, type Scenario, type Site, until, withSite } from "./scenario.ts";

const fullRounds = 10;
/** A job every 1,000 seconds for each driver. */
const ordersPerDriverSecond = 0.001;

const percentile = (sorted: number[], share: number) => sorted[Math.ceil(share * sorted.length) - 1] ?? Number.NaN;

/** Plays the customer, and the driver who gets the job. Gives the time that the match took. */
async function deliver(site: Site, index: number): Promise<number> {
  const id = `order-${index}`;
  const restaurant = restaurants[index % restaurants.length];
  const products = [{ productId: restaurant?.products[0]?.id, quantity: 1 }];
  await site.call(`order-workflow/${id}/run/send`, { id, restaurantId: restaurant?.id, products, deliveryDelay: 0 });
  const view = () => site.call<OrderView | null>(`order-workflow/${id}/getOrder`);
  const patience = { pauseMs: 250, secondsMax: 120 };
  const driver = await until(`${id} has a driver`, async () => (await view())?.driver, patience);

  const twin = `driver-digital-twin/${driver.id}`;
  await site.call(`${twin}/notifyDeliveryPickup`, { deliveryId: id });
  // Long enough for one report on the job.
  await sleep(roundMs);
  await site.call(`${twin}/notifyDeliveryDelivered`, { deliveryId: id });
  await site.call(`${twin}/setDriverAvailable`);
  const delivered = async () => view().then((order) => order?.status === "DELIVERED" && order);
  const { timeline } = await until(`${id} is delivered`, delivered, patience);
  const atMs = (status: string) => timeline.find((entry) => entry.status === status)?.atMs ?? Number.NaN;
  return atMs("WAITING_FOR_DRIVER") - atMs("SCHEDULING_DELIVERY");
}

async function placeOrders(site: Site, count: number, spanMs: number): Promise<number[]> {
  const orders = Array.from({ length: count }, (_, index) =>
    sleep((index * spanMs) / count).then(() => deliver(site, index)),
  );
  return (await Promise.all(orders)).sort((one, other) => one - other);
}

async function measure(site: Site, size: number, rounds: number) {
  const { ingressUrl, pid } = site.perdure;
  const folder = temporaryFolder();
  const payments = await startPaymentProvider({ folder: join(folder.path, "payments") });
  const kitchen = await startRestaurant({ folder: join(folder.path, "kitchen"), ingressUrl, preparationMs: 100 });
  try {
    await site.call("partners/set", { paymentProviderUrl: payments.url, restaurantUrl: kitchen.url });
    await goOnDuty(site, size);

    const spanMs = rounds * roundMs;
    const placed = Math.ceil((size * ordersPerDriverSecond * spanMs) / 1000);
    const before = { cpuMs: cpuMs(pid), atMs: performance.now() };
    const orders = awaitedLater(placeOrders(site, placed, spanMs));
    const { lagsMs, perSecond } = await ride(site, size, rounds);
    const cores = (cpuMs(pid) - before.cpuMs) / (performance.now() - before.atMs);
    const [matchesMs] = await Promise.all([orders, checkLastPositions(site, size, rounds)]);

    const charges = (await (await fetch(`${payments.url}/charges`)).json()) as unknown[];
    check(charges.length === placed, `${placed} orders led to ${charges.length} charges`);
    return {
      Drivers: size,
      "Reports per s": perSecond,
      "Lag p50, ms": percentile(lagsMs, 0.5),
      "Lag p99, ms": percentile(lagsMs, 0.99),
      "Longest lag, ms": percentile(lagsMs, 1),
      "Orders placed": placed,
      Delivered: matchesMs.length,
      "Match p50, ms": percentile(matchesMs, 0.5),
      "Cores used": cores,
      "Peak resident, MiB": peakResidentMiB(pid),
    };
  } finally {
    await Promise.all([payments.stop(), kitchen.stop()]);
    folder.remove();
  }
}

export const app: Scenario = {
  title: "The app, with drivers who report every 2 s",
  size: 10_000,
  async run(sizes, shrink) {
    const rounds = Math.ceil(fullRounds / shrink);
    const rows = await atEachSize(sizes, (size) =>
      withSite((site) => measure(site, size, rounds), { module: "app-services.ts" }),
    );
    const keepsUp = rows.every((row) => row["Lag p99, ms"] < roundMs);
    return {
      tables: [rows],
      targets: [
        { target: "Twins keep up (p99 of the lag below the time between two reports)", isMet: keepsUp },
        { target: "Every order is delivered", isMet: rows.every((row) => row.Delivered === row["Orders placed"]) },
      ],
    };
  },
};
