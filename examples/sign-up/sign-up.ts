import { randomUUID } from "node:crypto";
import { TimeoutError, type WorkflowContext, type WorkflowSharedContext, workflow } from "perdure";

type Outcome = "active" | "expired";

/** One workflow for each sign-up. It waits for the click without holding a connection, through any restart. */
export const signUp = workflow({
  name: "signUp",
  handlers: {
    async run(ctx: WorkflowContext, { email, origin }: { email: string; origin: string }): Promise<Outcome> {
      // ctx.rand follows from the invocation's id, so a secret is drawn in a step.
      const secret = await ctx.run("draw secret", () => randomUUID());
      ctx.set("secret", secret);
      await ctx.run("mail", () => console.log(`Mail to ${email}: open ${origin}/verify/${ctx.key}/${secret}`));
      try {
        await ctx.promise<boolean>("clicked").get().orTimeout({ days: 1 });
      } catch (error) {
        if (error instanceof TimeoutError) return "expired";
        throw error;
      }
      await ctx.run("activate", () => console.log(`Activated ${email}`));
      return "active";
    },
    /** Whether the secret is right. The link may be opened any number of times. */
    async verify(ctx: WorkflowSharedContext, secret: string): Promise<boolean> {
      const expected = await ctx.get<string>("secret");
      if (expected === null || secret !== expected) return false;
      const clicked = ctx.promise<boolean>("clicked");
      if (!(await clicked.peek())) await clicked.resolve(true).catch(unlessAlreadyResolved);
      return true;
    },
  },
});

/** Two clicks at once both find the promise open. */
function unlessAlreadyResolved(error: { code?: number }): void {
  if (error.code !== 409) throw error;
}
