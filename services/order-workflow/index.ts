import { randomUUID } from "node:crypto";
import { handlers, TerminalError, type WorkflowContext, type WorkflowSharedContext, workflow } from "perdure";
import { deliveryManager } from "../shared/directory.ts";
import {
  type OrderRequest,
  type OrderStatus,
  type OrderView,
  orderSchema,
  type PricedOrder,
  type TimelineEntry,
} from "../shared/order.ts";
import { region } from "../shared/region.ts";
import { traceIn } from "../shared/trace.ts";
import { badRequest, validate } from "../shared/validate.ts";
import { charge, type PartnerUrls, partnerUrlsFromEnvironment, sendToKitchen } from "./partners.ts";
import { priceOrder } from "./pricing.ts";

type State = { status: OrderStatus; order: PricedOrder; timeline: TimelineEntry[]; rejectionReason: string };
type Context = WorkflowContext<State>;
type SharedContext = WorkflowSharedContext<State>;

/** One order from payment to doorstep, keyed by its id. */
export function createOrderWorkflow(urls: PartnerUrls) {
  return workflow({
    name: "order-workflow",
    handlers: {
      run: async (ctx: Context, input: OrderRequest): Promise<OrderStatus> => {
        const request = validate("order", orderSchema, input);
        if (request.id !== ctx.key) throw badRequest("order", `id: must equal the key ${JSON.stringify(ctx.key)}`);

        // A step, so that a later change to the menu cannot change this order.
        const order = await ctx.run("price", () => priceOrder(request));
        ctx.set("order", order);
        await enter(ctx, "CREATED");

        // Recorded before its first use: however often a request is repeated, its receiver sees one token.
        const token = await ctx.run("create idempotency token", () => randomUUID());
        const payment = await ctx.run("charge", () => charge(urls, token, order, request.paymentMethod));
        if (payment.status === "declined") {
          ctx.set("rejectionReason", payment.reason);
          return enter(ctx, "REJECTED");
        }

        await enter(ctx, "SCHEDULED");
        await ctx.sleep(order.deliveryDelay);

        await enter(ctx, "IN_PREPARATION");
        await ctx.run("send to kitchen", () =>
          sendToKitchen(urls, token, order, traceIn(ctx.request().attemptHeaders)),
        );
        await ctx.promise("prepared");

        await enter(ctx, "SCHEDULING_DELIVERY");
        await ctx.objectClient(deliveryManager, order.id).start({
          orderId: order.id,
          region: region.id,
          pickupLocation: order.restaurant.location,
          dropoffLocation: order.deliveryLocation,
        });

        await enter(ctx, "WAITING_FOR_DRIVER");
        await ctx.promise("picked-up");

        await enter(ctx, "IN_DELIVERY");
        await ctx.promise("delivered");

        return enter(ctx, "DELIVERED");
      },

      /** Called by the restaurant. */
      finishedPreparation: (ctx: SharedContext): Promise<void> => report(ctx, "prepared"),

      notifyDeliveryPickup: handlers.workflow.shared(
        { ingressPrivate: true },
        (ctx: SharedContext): Promise<void> => report(ctx, "picked-up"),
      ),

      notifyDeliveryDelivered: handlers.workflow.shared(
        { ingressPrivate: true },
        (ctx: SharedContext): Promise<void> => report(ctx, "delivered"),
      ),

      getStatus: (ctx: SharedContext): Promise<OrderStatus | null> => ctx.get("status"),

      getOrder: async (ctx: SharedContext): Promise<OrderView | null> => {
        const timeline = (await ctx.get("timeline")) ?? [];
        const status = timeline.at(-1)?.status;
        const order = await ctx.get("order");
        if (!status || !order) return null;

        const hasDriver = status === "WAITING_FOR_DRIVER" || status === "IN_DELIVERY";
        const progress = hasDriver ? await ctx.objectClient(deliveryManager, order.id).getProgress() : null;
        return {
          ...order,
          status,
          timeline,
          rejectionReason: await ctx.get("rejectionReason"),
          driver: progress?.driver ?? null,
          etaMs: progress?.etaMs ?? null,
        };
      },
    },
  });
}

async function enter(ctx: Context, status: OrderStatus): Promise<OrderStatus> {
  const timeline = (await ctx.get("timeline")) ?? [];
  ctx.set("timeline", [...timeline, { status, atMs: await ctx.date.now() }]);
  ctx.set("status", status);
  return status;
}

/** Lets `run` past a milestone. Callers repeat themselves after a crash, so a second report is no error. */
async function report(ctx: SharedContext, milestone: "prepared" | "picked-up" | "delivered"): Promise<void> {
  if (!(await ctx.get("status"))) {
    throw new TerminalError(`There is no order ${JSON.stringify(ctx.key)}`, { errorCode: 404 });
  }
  try {
    await ctx.promise<boolean>(milestone).resolve(true);
  } catch (error) {
    const isRepeat = error instanceof TerminalError && error.code === 409;
    if (!isRepeat) throw error;
  }
}

export type OrderWorkflow = ReturnType<typeof createOrderWorkflow>;

export default createOrderWorkflow(partnerUrlsFromEnvironment);
