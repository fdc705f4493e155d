import type { ObjectContext } from "perdure";
import type { Location } from "../shared/geo.ts";

export interface WaitingDelivery {
  deliveryId: string;
  /** Resolved with the id of the chosen driver, or with null if the request is withdrawn. */
  awakeableId: string;
  pickupLocation: Location;
}

/**
 * Each delivery has its own state key, `waiting:<place>`, so that a long queue is never rewritten.
 * A withdrawal leaves a gap, but never at the front.
 */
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
  ctx.set(`place:${delivery.deliveryId}`, first + length);
  ctx.set<Queue>("queue", { first, length: length + 1 });
}

export async function takeOldestDelivery(ctx: ObjectContext): Promise<WaitingDelivery | null> {
  const queue = await ctx.get<Queue>("queue");
  return queue && takeAt(ctx, queue, queue.first);
}

export async function takeDelivery(ctx: ObjectContext, deliveryId: string): Promise<WaitingDelivery | null> {
  const place = await ctx.get<number>(`place:${deliveryId}`);
  const queue = await ctx.get<Queue>("queue");
  return queue && place !== null ? takeAt(ctx, queue, place) : null;
}

async function takeAt(ctx: ObjectContext, queue: Queue, place: number): Promise<WaitingDelivery | null> {
  const delivery = await ctx.get<WaitingDelivery>(`waiting:${place}`);
  ctx.clear(`waiting:${place}`);
  if (delivery) ctx.clear(`place:${delivery.deliveryId}`);

  const end = queue.first + queue.length;
  let { first } = queue;
  while (first < end && !(await ctx.get(`waiting:${first}`))) first++;
  if (first < end) ctx.set<Queue>("queue", { first, length: end - first });
  else ctx.clear("queue");
  return delivery;
}
