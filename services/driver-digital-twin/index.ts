import { handlers, type ObjectContext, type ObjectSharedContext, object, TerminalError, TimeoutError } from "perdure";
import { z } from "zod";
import type { AssignedDelivery } from "../shared/delivery.ts";
import { deliveryManager, driverDigitalTwin, driverMatcher } from "../shared/directory.ts";
import { type Location, locationSchema } from "../shared/geo.ts";
import { cellOf } from "../shared/grid.ts";
import { region } from "../shared/region.ts";
import { validate } from "../shared/validate.ts";

type State = {
  /** IDLE → AVAILABLE → DELIVERING → IDLE. Only the first of these moves offers the driver to the matcher. */
  status: "IDLE" | "AVAILABLE" | "DELIVERING";
  location: Location;
  delivery: AssignedDelivery;
  /** The awakeable of the app's open `waitForDelivery` call. */
  listener: string;
};
type Context = ObjectContext<State>;
type SharedContext = ObjectSharedContext<State>;

/** Below the five minutes after which `fetch` gives up on a response. */
const WAIT_MS_MAX = 4 * 60 * 1000;

/** Naming the delivery keeps a late repeat of a report from being taken for news of the next job. */
const reportSchema = z.object({ deliveryId: z.string().optional() }).nullish();
export type DeliveryReport = z.infer<typeof reportSchema>;

/** What the platform knows of one driver, keyed by driver id. The driver's app talks to nothing else. */
const twin = object({
  name: "driver-digital-twin",
  handlers: {
    setDriverAvailable: async (ctx: Context): Promise<void> => {
      if (((await ctx.get("status")) ?? "IDLE") !== "IDLE") return;
      ctx.set("status", "AVAILABLE");
      const cell = cellOf(await ctx.get("location"));
      ctx.objectSendClient(driverMatcher, region.id).setDriverAvailable({ driverId: ctx.key, cell });
    },

    /** Returns where the driver is. */
    assignDelivery: handlers.object.exclusive(
      { ingressPrivate: true },
      async (ctx: Context, delivery: AssignedDelivery): Promise<Location | null> => {
        if ((await ctx.get("status")) !== "AVAILABLE") throw conflict(`Driver ${ctx.key} is not available`);
        ctx.set("status", "DELIVERING");
        ctx.set("delivery", delivery);
        await answerListener(ctx, delivery);
        return ctx.get("location");
      },
    ),

    notifyDeliveryPickup: async (ctx: Context, report: DeliveryReport): Promise<void> => {
      const delivery = await reportedDelivery(ctx, report);
      if (!delivery || delivery.pickedUp) return;
      ctx.set("delivery", { ...delivery, pickedUp: true });
      ctx.objectSendClient(deliveryManager, delivery.deliveryId).notifyDeliveryPickup();
    },

    notifyDeliveryDelivered: async (ctx: Context, report: DeliveryReport): Promise<void> => {
      const delivery = await reportedDelivery(ctx, report);
      if (!delivery) return;
      if (!delivery.pickedUp) throw conflict(`Delivery ${delivery.deliveryId} has not been picked up`);
      ctx.set("status", "IDLE");
      ctx.clear("delivery");
      ctx.objectSendClient(deliveryManager, delivery.deliveryId).notifyDeliveryDelivered();
    },

    /** Subscribed to `driver-updates`. A malformed record fails for good, and the next one is handled. */
    handleDriverLocationUpdateEvent: async (ctx: Context, record: Location): Promise<void> => {
      const location = validate("location", locationSchema, record);
      const from = cellOf(await ctx.get("location"));
      const to = cellOf(location);
      ctx.set("location", location);

      const delivery = await ctx.get("delivery");
      if (delivery) {
        ctx.objectSendClient(deliveryManager, delivery.deliveryId).handleDriverLocationUpdate(location);
      } else if (from !== to && (await ctx.get("status")) === "AVAILABLE") {
        // The matcher knows only the cell, so most reports end here in the twin.
        ctx.objectSendClient(driverMatcher, region.id).moveDriver({ driverId: ctx.key, from, to });
      }
    },

    getAssignedDelivery: handlers.object.shared(
      (ctx: SharedContext): Promise<AssignedDelivery | null> => ctx.get("delivery"),
    ),

    getLocation: handlers.object.shared((ctx: SharedContext): Promise<Location | null> => ctx.get("location")),

    /**
     * Answers when the driver has a job, or with null after some minutes or when a newer call takes its place.
     * It is shared, so the wait holds no lock; and unlike polling, it costs next to nothing while there is no news.
     */
    waitForDelivery: handlers.object.shared(async (ctx: SharedContext): Promise<AssignedDelivery | null> => {
      const job = ctx.awakeable<AssignedDelivery | null>();
      ctx.objectSendClient(driverDigitalTwin, ctx.key).setListener(job.id);
      try {
        return await job.promise.orTimeout(WAIT_MS_MAX);
      } catch (error) {
        if (error instanceof TimeoutError) return null;
        throw error;
      }
    }),

    setListener: handlers.object.exclusive(
      { ingressPrivate: true },
      async (ctx: Context, awakeableId: string): Promise<void> => {
        await answerListener(ctx, null);
        const delivery = await ctx.get("delivery");
        if (delivery) ctx.resolveAwakeable(awakeableId, delivery);
        else ctx.set("listener", awakeableId);
      },
    ),
  },
});

/** Null if the report is about a job that is over. */
async function reportedDelivery(ctx: Context, report: DeliveryReport): Promise<AssignedDelivery | null> {
  const deliveryId = validate("report", reportSchema, report)?.deliveryId;
  const delivery = await ctx.get("delivery");
  return deliveryId === undefined || deliveryId === delivery?.deliveryId ? delivery : null;
}

async function answerListener(ctx: Context, delivery: AssignedDelivery | null): Promise<void> {
  const listener = await ctx.get("listener");
  if (!listener) return;
  ctx.resolveAwakeable(listener, delivery);
  ctx.clear("listener");
}

function conflict(message: string): TerminalError {
  return new TerminalError(message, { errorCode: 409 });
}

export type DriverDigitalTwin = typeof twin;

export default twin;
