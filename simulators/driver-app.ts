import { setTimeout as sleep } from "node:timers/promises";
import { connect, rpc, type VirtualObjectDefinition } from "@restatedev/restate-sdk-clients";
import { bearer } from "../services/shared/bearer.ts";
import type { AssignedDelivery } from "../services/shared/delivery.ts";
import { distanceMeters, type Location } from "../services/shared/geo.ts";
import { region } from "../services/shared/region.ts";
import type { TraceHeaders } from "../services/shared/trace.ts";
import { keepTrying } from "./keep-trying.ts";
import type { LocationPublisher } from "./location-publisher.ts";

/** The part of the platform's API that a driver's app uses. */
type TwinApi = {
  getLocation(ctx: unknown): Promise<Location | null>;
  setDriverAvailable(ctx: unknown): Promise<void>;
  waitForDelivery(ctx: unknown): Promise<AssignedDelivery | null>;
  notifyDeliveryPickup(ctx: unknown, report: { deliveryId: string }): Promise<void>;
  notifyDeliveryDelivered(ctx: unknown, report: { deliveryId: string }): Promise<void>;
};
const twins: VirtualObjectDefinition<"driver-digital-twin", TwinApi> = { name: "driver-digital-twin" };

const METERS_PER_REPORT = 150;
const METERS_PER_DEGREE = 111_195;
const GOLDEN_ANGLE_RADIANS = Math.PI * (3 - Math.sqrt(5));
/** Keeps two apps with one driver's id from displacing each other's wait in a tight loop. */
const EMPTY_WAIT_PAUSE_MS = 1000;

export interface DriverOptions {
  ingressUrl: string;
  ingressToken?: string;
  publisher: LocationPublisher;
  count: number;
  speedMetersPerSecond: number;
  /** The time spent at the restaurant's counter. */
  pickupMs: number;
}

/** Starts `driver-01`, `driver-02` and so on. They store nothing: their twins know their jobs and positions. */
export function startDrivers(options: DriverOptions): { stop(): Promise<void> } {
  const shifts = Array.from({ length: options.count }, (_, index) => {
    const driverId = `driver-${String(index + 1).padStart(2, "0")}`;
    const end = new AbortController();
    return { end, done: workShift(driverId, startingPoint(index, options.count), options, end.signal) };
  });
  return {
    async stop() {
      for (const { end } of shifts) end.abort();
      await Promise.all(shifts.map(({ done }) => done));
    },
  };
}

async function workShift(driverId: string, home: Location, options: DriverOptions, signal: AbortSignal): Promise<void> {
  const ingress = connect({ url: options.ingressUrl, headers: bearer(options.ingressToken) });
  const twin = ingress.objectClient(twins, driverId);
  let position: Location | undefined;

  async function drive(from: Location, to: Location, trace: TraceHeaders | undefined): Promise<void> {
    const meters = distanceMeters(from, to);
    const steps = Math.ceil(meters / METERS_PER_REPORT);
    for (let step = 1; step <= steps; step++) {
      await sleep((meters / steps / options.speedMetersPerSecond) * 1000, undefined, { signal });
      position = step === steps ? to : between(from, to, step / steps);
      await options.publisher.publish(driverId, position, signal, trace);
    }
  }

  /** Every call may be repeated, so after any failure or restart the driver simply begins here again. */
  async function doNextJob(): Promise<void> {
    if (!position) {
      const known = await twin.getLocation(rpc.opts({ signal }));
      if (!known) await options.publisher.publish(driverId, home, signal);
      position = known ?? home;
    }
    await twin.setDriverAvailable(rpc.opts({ signal }));
    const job = await twin.waitForDelivery(rpc.opts({ signal }));
    if (!job) return sleep(EMPTY_WAIT_PAUSE_MS, undefined, { signal });

    const { deliveryId, trace } = job;
    if (!job.pickedUp) {
      await drive(position, job.pickupLocation, trace);
      await sleep(options.pickupMs, undefined, { signal });
      await twin.notifyDeliveryPickup({ deliveryId }, rpc.opts({ signal, headers: trace }));
    }
    await drive(position, job.dropoffLocation, trace);
    await twin.notifyDeliveryDelivered({ deliveryId }, rpc.opts({ signal, headers: trace }));
  }

  while (!signal.aborted) await keepTrying(`The app of ${driverId}`, signal, doNextJob);
}

function between(from: Location, to: Location, fraction: number): Location {
  return { lat: from.lat + (to.lat - from.lat) * fraction, long: from.long + (to.long - from.long) * fraction };
}

/** A sunflower spiral spreads any number of drivers evenly over the inner part of the region. */
function startingPoint(index: number, count: number): Location {
  const degrees = (0.7 * region.radiusMeters * Math.sqrt((index + 0.5) / count)) / METERS_PER_DEGREE;
  const angle = index * GOLDEN_ANGLE_RADIANS;
  const { lat, long } = region.center;
  return {
    lat: lat + degrees * Math.sin(angle),
    long: long + (degrees * Math.cos(angle)) / Math.cos((lat * Math.PI) / 180),
  };
}
