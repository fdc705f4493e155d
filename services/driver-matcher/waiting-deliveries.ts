import type { ObjectContext } from "perdure";
import type { Location } from "../shared/geo.ts";

export interface WaitingDelivery {
  /** Resolved with the id of the chosen driver. */
  awakeableId: string;
  pickupLocation: Location;
}

/** Each delivery has its own state key, `waiting:<place>`, so that a long queue is never rewritten. */
interface Queue {
  first: number;
  length: number;
}

export async function hasWaitingDeliveries(ctx: ObjectContext): Promise<boolean> {
  return (await ctx.get<Queue>("queue")) !== null;
}

export async function addWaitingDelivery(ctx: ObjectContext, delivery: WaitingDelivery): Promise<void> {
  const { first, length } = (await ctx.get<Queue>("queue")) ?? { first: 0, length: 0 };
  ctx.set(`waiting:${first + length}`, delivery);
  ctx.set<Queue>("queue", { first, length: length + 1 });
}

export async function takeOldestDelivery(ctx: ObjectContext): Promise<WaitingDelivery | null> {
  const queue = await ctx.get<Queue>("queue");
  if (!queue) return null;
  const oldest = await ctx.get<WaitingDelivery>(`waiting:${queue.first}`);
  ctx.clear(`waiting:${queue.first}`);
  if (queue.length > 1) ctx.set<Queue>("queue", { first: queue.first + 1, length: queue.length - 1 });
  else ctx.clear("queue");
  return oldest;
}
