import { setTimeout } from "node:timers/promises";
import { type WorkflowContext, type WorkflowSharedContext, workflow } from "perdure";
import { z } from "zod";

export const orderSchema = z.object({ id: z.string().regex(/^[\w-]{1,64}$/), item: z.string().min(1) });
type Order = z.infer<typeof orderSchema>;

const steps = ["reserve", "charge", "ship", "notify"] as const;

/** Stands for a call to a partner. A crash in mid-call repeats it, so a real one is sent the order's id as its key. */
async function perform(step: string, { id }: Order): Promise<void> {
  await setTimeout(Number(process.env.STEP_MS ?? 1000));
  console.log(`${id}: ${step}`);
}

/** A workflow runs once for each id, which is what makes a repeated POST harmless. */
export const order = workflow({
  name: "order",
  options: { workflowRetention: { days: 30 } },
  handlers: {
    async run(ctx: WorkflowContext, input: Order): Promise<void> {
      for (const [index, step] of steps.entries()) {
        await ctx.run(step, () => perform(step, input));
        ctx.set("done", steps.slice(0, index + 1));
      }
    },
    async done(ctx: WorkflowSharedContext): Promise<string[]> {
      return (await ctx.get<string[]>("done")) ?? [];
    },
  },
});
