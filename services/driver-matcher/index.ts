import { type ObjectContext, object } from "perdure";
import { distanceMeters, type Location } from "../shared/geo.ts";

export interface FreeDriver {
  driverId: string;
  /** Null until the driver has reported one. */
  location: Location | null;
}

export interface WaitingDelivery {
  /** Resolved with the id of the chosen driver. */
  awakeableId: string;
  pickupLocation: Location;
}

/** Both lists are oldest first, and at least one of them is empty. */
type Context = ObjectContext<{ freeDrivers: FreeDriver[]; waitingDeliveries: WaitingDelivery[] }>;

/** Pairs drivers with deliveries, keyed by region. One writer per key means that no driver is handed out twice. */
const driverMatcher = object({
  name: "driver-matcher",
  options: { ingressPrivate: true },
  handlers: {
    requestDriver: async (ctx: Context, delivery: WaitingDelivery): Promise<void> => {
      const freeDrivers = (await ctx.get("freeDrivers")) ?? [];
      const chosen = nearest(freeDrivers, delivery.pickupLocation);
      if (chosen) {
        const others = freeDrivers.filter((driver) => driver !== chosen);
        ctx.set("freeDrivers", others);
        ctx.resolveAwakeable(delivery.awakeableId, chosen.driverId);
      } else {
        ctx.set("waitingDeliveries", [...((await ctx.get("waitingDeliveries")) ?? []), delivery]);
      }
    },

    /** A twin calls this once, and not again before it has finished the job that results. */
    setDriverAvailable: async (ctx: Context, driver: FreeDriver): Promise<void> => {
      const [oldest, ...others] = (await ctx.get("waitingDeliveries")) ?? [];
      if (oldest) {
        ctx.set("waitingDeliveries", others);
        ctx.resolveAwakeable(oldest.awakeableId, driver.driverId);
      } else {
        ctx.set("freeDrivers", [...((await ctx.get("freeDrivers")) ?? []), driver]);
      }
    },

    updateDriverLocation: async (ctx: Context, moved: FreeDriver): Promise<void> => {
      const freeDrivers = (await ctx.get("freeDrivers")) ?? [];
      const index = freeDrivers.findIndex(({ driverId }) => driverId === moved.driverId);
      // The update may have crossed a match on its way here.
      if (index >= 0) ctx.set("freeDrivers", freeDrivers.with(index, moved));
    },
  },
});

/** A tie goes to the driver who has waited longest. Drivers of unknown location come last. */
function nearest(drivers: FreeDriver[], target: Location): FreeDriver | undefined {
  const meters = ({ location }: FreeDriver): number => (location ? distanceMeters(location, target) : Infinity);
  if (drivers.length === 0) return undefined;
  return drivers.reduce((best, driver) => (meters(driver) < meters(best) ? driver : best));
}

export type DriverMatcher = typeof driverMatcher;

export default driverMatcher;
