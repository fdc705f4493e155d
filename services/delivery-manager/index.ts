import { handlers, type ObjectContext, type ObjectSharedContext, object } from "perdure";
import { z } from "zod";
import type { DeliveryRequest } from "../shared/delivery.ts";
import { driverDigitalTwin, driverMatcher, orderWorkflow } from "../shared/directory.ts";
import { numberVariable } from "../shared/environment.ts";
import { distanceMeters, type Location } from "../shared/geo.ts";
import type { DeliveryProgress } from "../shared/order.ts";
import { traceIn } from "../shared/trace.ts";

export interface DeliverySettings {
  /** The average speed, as the crow flies, that the ETA assumes. */
  readonly driverSpeedMetersPerSecond: number;
}

type Delivery = DeliveryRequest & { driverId: string; pickedUp: boolean };
type State = { delivery: Delivery; progress: DeliveryProgress };
type Context = ObjectContext<State>;

/** One trip from a restaurant to a customer, keyed by delivery. It has state only while a driver is on the job. */
export function createDeliveryManager(settings: DeliverySettings) {
  async function updateProgress(ctx: Context, delivery: Delivery, location: Location): Promise<void> {
    const etaMs = await ctx.run("estimate arrival", () => {
      const seconds = remainingMeters(delivery, location) / settings.driverSpeedMetersPerSecond;
      return Date.now() + Math.round(seconds * 1000);
    });
    ctx.set("progress", { driver: { id: delivery.driverId, location }, etaMs });
  }

  return object({
    name: "delivery-manager",
    options: { ingressPrivate: true },
    handlers: {
      /** Returns once a driver has the job. */
      start: async (ctx: Context, request: DeliveryRequest): Promise<void> => {
        if (await ctx.get("delivery")) return;
        const { pickupLocation, dropoffLocation } = request;

        const match = ctx.awakeable<string>();
        ctx.objectSendClient(driverMatcher, request.region).requestDriver({ awakeableId: match.id, pickupLocation });
        const driverId = await match.promise;

        // A step, since an attempt's headers may differ in a replay.
        const trace = await ctx.run("note trace", () => traceIn(ctx.request().attemptHeaders));
        const driverLocation = await ctx
          .objectClient(driverDigitalTwin, driverId)
          .assignDelivery({ deliveryId: ctx.key, pickupLocation, dropoffLocation, pickedUp: false, trace });
        const delivery = { ...request, driverId, pickedUp: false };
        ctx.set("delivery", delivery);
        if (driverLocation) await updateProgress(ctx, delivery, driverLocation);
      },

      handleDriverLocationUpdate: async (ctx: Context, location: Location): Promise<void> => {
        const delivery = await ctx.get("delivery");
        if (delivery) await updateProgress(ctx, delivery, location);
      },

      notifyDeliveryPickup: async (ctx: Context): Promise<void> => {
        const delivery = await ctx.get("delivery");
        if (!delivery) return;
        ctx.set("delivery", { ...delivery, pickedUp: true });
        ctx.workflowSendClient(orderWorkflow, delivery.orderId).notifyDeliveryPickup();
      },

      notifyDeliveryDelivered: async (ctx: Context): Promise<void> => {
        const delivery = await ctx.get("delivery");
        if (!delivery) return;
        ctx.clearAll();
        ctx.workflowSendClient(orderWorkflow, delivery.orderId).notifyDeliveryDelivered();
      },

      getProgress: handlers.object.shared(
        (ctx: ObjectSharedContext<State>): Promise<DeliveryProgress | null> => ctx.get("progress"),
      ),
    },
  });
}

function remainingMeters({ pickedUp, pickupLocation, dropoffLocation }: Delivery, driver: Location): number {
  if (pickedUp) return distanceMeters(driver, dropoffLocation);
  return distanceMeters(driver, pickupLocation) + distanceMeters(pickupLocation, dropoffLocation);
}

export type DeliveryManager = ReturnType<typeof createDeliveryManager>;

export default createDeliveryManager({
  driverSpeedMetersPerSecond: numberVariable("DRIVER_SPEED_METERS_PER_SECOND", z.number().positive(), 5),
});
