import { type Context, createServiceHandler, serde, service } from "perdure";
import { z } from "zod";

const request = z.object({
  topic: z.string().min(1).describe("What the report is about"),
  seconds: z.number().min(0).max(3600).describe("How long to spend on it"),
});

export const reports = service({
  name: "reports",
  handlers: {
    write: createServiceHandler(
      { input: serde.schema(request), description: "Researches a topic and writes a report, which takes a while." },
      async (ctx: Context, { topic, seconds }: z.infer<typeof request>): Promise<string> => {
        // Stdout belongs to the protocol.
        await ctx.run("research", () => console.error(`researching ${topic}`));
        await ctx.sleep({ seconds });
        return `All about ${topic}`;
      },
    ),
  },
});
