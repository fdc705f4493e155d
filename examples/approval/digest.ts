import { randomBytes } from "node:crypto";
import { type Context, service, TerminalError, type WorkflowContext, workflow } from "perdure";
import { type NamedPromise, promises } from "perdure/promises";

/** Stands in for a language model: each draft is a sentence longer. */
function summarise(page: string, sentences: number): string {
  return page
    .replace(/<[^>]*>/g, "")
    .split(/(?<=\.)\s+/)
    .slice(0, sentences)
    .join(" ");
}

export const digest = workflow({
  name: "digest",
  handlers: {
    async run(ctx: WorkflowContext, { url }: { url: string }): Promise<string> {
      const page = await ctx.run("download", async () => {
        const response = await fetch(url);
        if (!response.ok) throw new Error(`${url} answered ${response.status}`);
        console.log(`Downloaded ${url}`);
        return response.text();
      });
      for (let draft = 1; ; draft++) {
        const summary = await ctx.run("summarise", () => summarise(page, draft));
        // Whoever has the token can approve, so it comes from a secure source.
        const token = await ctx.run("token", () => randomBytes(24).toString("base64url"));
        await promises(ctx).create(`approval/${token}`, {
          timeout: { days: 3 },
          tags: { digest: ctx.key },
          data: summary,
        });
        await ctx.run("send link", () => console.log(`Review draft ${draft}: ${new URL(`/review/${token}`, url)}`));
        try {
          await promises(ctx).await(`approval/${token}`);
          return summary;
        } catch (error) {
          // A rejection asks for another draft. A timeout or a cancellation ends the workflow.
          if (!(error instanceof TerminalError && error.code === 422)) throw error;
        }
      }
    },
  },
});

/** All that the web page may do: see and decide one approval, given its token. */
export const reviews = service({
  name: "reviews",
  handlers: {
    show: (ctx: Context, token: string): Promise<NamedPromise | null> => promises(ctx).get(`approval/${token}`),
    async decide(ctx: Context, { token, approved }: { token: string; approved: boolean }): Promise<void> {
      try {
        if (approved) await promises(ctx).resolve(`approval/${token}`, true);
        else await promises(ctx).reject(`approval/${token}`, "the reviewer wants another draft");
      } catch (error) {
        // The page goes on to show the decision that came first, or that there is no such review.
        if (!(error instanceof TerminalError && [404, 409].includes(error.code))) throw error;
      }
    },
  },
});
