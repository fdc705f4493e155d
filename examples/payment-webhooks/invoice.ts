import {
  createObjectHandler,
  createObjectSharedHandler,
  type ObjectContext,
  type ObjectSharedContext,
  object,
  rpc,
  serde,
} from "perdure";
import { z } from "zod";

const event = serde.schema(z.object({ type: z.enum(["payment_failed", "payment_succeeded"]) }));
const reminderDelayMs = Number(process.env.REMINDER_MS ?? 5000);
const remindersMax = 3;

type Status = "overdue" | "escalated" | "paid";

/** The wait is a delayed call and not a sleep, so the invoice is free to hear of a payment meanwhile. */
function remindLater(ctx: ObjectContext, count: number): void {
  ctx.objectSendClient(invoice, ctx.key).remind(count, rpc.sendOpts({ delay: reminderDelayMs }));
}

export const invoice = object({
  name: "invoice",
  handlers: {
    /** Providers deliver twice and out of order. Only the first failure starts reminders, and "paid" is final. */
    webhook: createObjectHandler({ input: event }, async (ctx: ObjectContext, { type }): Promise<void> => {
      if (type === "payment_succeeded") return ctx.set<Status>("status", "paid");
      if ((await ctx.get<Status>("status")) !== null) return;
      ctx.set<Status>("status", "overdue");
      remindLater(ctx, 1);
    }),
    remind: createObjectHandler({ ingressPrivate: true }, async (ctx: ObjectContext, count: number): Promise<void> => {
      if ((await ctx.get<Status>("status")) !== "overdue") return;
      if (count > remindersMax) {
        await ctx.run("escalate", () => console.log(`Invoice ${JSON.stringify(ctx.key)} goes to support`));
        return ctx.set<Status>("status", "escalated");
      }
      await ctx.run("mail", () => console.log(`Reminder ${count} for invoice ${JSON.stringify(ctx.key)}`));
      remindLater(ctx, count + 1);
    }),
    status: createObjectSharedHandler((ctx: ObjectSharedContext) => ctx.get<Status>("status")),
  },
});
