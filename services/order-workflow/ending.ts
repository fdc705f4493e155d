import { CancelledError, TerminalError } from "perdure";
import type { Saga } from "perdure/saga";
import type { EndReason, OrderStatus } from "../shared/order.ts";
import { decide, endingFor, OrderEnded } from "./milestones.ts";
import { type Context, enter, updateListings } from "./state.ts";

/** The money has a saga of its own, so that a provider that is down holds up nothing else. */
export interface Sagas {
  readonly goods: Saga;
  readonly money: Saga;
}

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

/** Only an operator can give a refund up, and it then stays `PENDING`. A cancel repeats this, so it is repeatable. */
export async function endEarly(ctx: Context, error: TerminalError, { goods, money }: Sagas): Promise<OrderStatus> {
  const own = error instanceof OrderEnded ? error.ending : endingFor("OPERATOR_CANCELLED");
  // An operator may have cancelled before the first status.
  await enter(ctx, (await ctx.get("status")) ?? "CREATED");
  const verdict = await decide(ctx, own);
  const ending = verdict === "picked-up" ? own : verdict;
  const status = ending.reason === "SOLD_OUT" || ending.reason === "PAYMENT_DECLINED" ? "REJECTED" : "CANCELLED";

  await goods.rollBack();
  ctx.set("ending", ending);
  if (status === "REJECTED") ctx.set("rejectionReason", ending.message);
  await enter(ctx, status);
  await updateListings(ctx);

  await money.rollBack();
  if ((await money.settle()) && (await ctx.get("refund"))) {
    ctx.set("refund", "REFUNDED");
    await updateListings(ctx);
  }
  return status;
}
