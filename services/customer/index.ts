import { handlers, type ObjectContext, type ObjectSharedContext, object } from "perdure";
import type { OrderView } from "../shared/order.ts";

type State = { orders: OrderView[] };

const ORDERS_MAX = 50;

/** A customer's latest orders, keyed by customer id. They outlast the workflows, which are retained for a day. */
const customer = object({
  name: "customer",
  handlers: {
    recordOrder: handlers.object.exclusive(
      { ingressPrivate: true },
      async (ctx: ObjectContext<State>, order: OrderView): Promise<void> => {
        const orders = (await ctx.get("orders")) ?? [];
        const index = orders.findIndex(({ id }) => id === order.id);
        if (index >= 0) orders[index] = order;
        else orders.unshift(order);
        ctx.set("orders", orders.slice(0, ORDERS_MAX));
      },
    ),

    /** Newest first. An order is recorded when it starts and ends: for one that is open, ask its `getOrder`. */
    listOrders: handlers.object.shared(
      async (ctx: ObjectSharedContext<State>): Promise<OrderView[]> => (await ctx.get("orders")) ?? [],
    ),
  },
});

export type Customer = typeof customer;

export default customer;
