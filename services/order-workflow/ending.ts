import { CancelledError, TerminalError } from "perdure";
import type { EndReason, OrderStatus } from "../shared/order.ts";
import { decide, endingFor, OrderEnded } from "./milestones.ts";
import { type Context, enter, updateListings } from "./state.ts";

/** Each is listed before the step that it undoes, so it must be harmless if that step never took effect. */
export type UndoSteps = (() => unknown)[];

const REFUND_PAUSE_MS = 5 * 60_000;

/** A step that is tried until its deadline, and then ends the order. */
export async function askPartner<T>(
  ctx: Context,
  name: string,
  request: () => Promise<T>,
  deadlineMs: number,
  otherwise: EndReason,
): Promise<T> {
  try {
    return await ctx.run(name, request, { maxRetryDuration: deadlineMs });
  } catch (error) {
    if (error instanceof CancelledError || !(error instanceof TerminalError)) throw error;
    throw new OrderEnded(endingFor(otherwise));
  }
}

/** False if a few tries were not enough. */
export async function tryBriefly(ctx: Context, name: string, request: () => Promise<void>): Promise<boolean> {
  try {
    await ctx.run(name, request, { maxRetryAttempts: 8 });
    return true;
  } catch (error) {
    if (error instanceof CancelledError || !(error instanceof TerminalError)) throw error;
    return false;
  }
}

/** Once an order's end is settled, an operator's cancel must not leave it half done. The work has to be repeatable. */
export async function despiteCancellation<T>(work: () => Promise<T>): Promise<T> {
  for (;;) {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof CancelledError)) throw error;
    }
  }
}

/** The refund comes last and is never given up, so a provider that is down holds up nothing else. */
export async function endEarly(
  ctx: Context,
  error: TerminalError,
  undo: UndoSteps,
  refund: () => Promise<void>,
): Promise<OrderStatus> {
  const own = error instanceof OrderEnded ? error.ending : endingFor("OPERATOR_CANCELLED");
  // An operator may have cancelled before the first status.
  await enter(ctx, (await ctx.get("status")) ?? "CREATED");
  const verdict = await decide(ctx, own);
  const ending = verdict === "picked-up" ? own : verdict;
  const status = ending.reason === "SOLD_OUT" || ending.reason === "PAYMENT_DECLINED" ? "REJECTED" : "CANCELLED";

  for (const step of [...undo].reverse()) await step();
  ctx.set("ending", ending);
  if (status === "REJECTED") ctx.set("rejectionReason", ending.message);
  await enter(ctx, status);
  await updateListings(ctx);

  if ((await ctx.get("refund")) === "PENDING") {
    while (!(await tryBriefly(ctx, "refund", refund))) await ctx.sleep(REFUND_PAUSE_MS);
    ctx.set("refund", "REFUNDED");
    await updateListings(ctx);
  }
  return status;
}
