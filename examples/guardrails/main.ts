// Makes each mistake once. Run it again with GUARDRAILS=strict or GUARDRAILS=off.
import { createObjectHandler, type ObjectContext, object, rpc, serde } from "perdure";
import { startTestRuntime } from "perdure/testing";
import { z } from "zod";

const cart = object({
  name: "cart",
  handlers: {
    add: createObjectHandler(
      { input: serde.schema(z.object({ quantity: z.int().min(1) })) },
      async (ctx: ObjectContext, item) => {
        ctx.set("item", item);
      },
    ),
    async pay(ctx: ObjectContext): Promise<void> {
      await ctx.run("charge", () => ctx.set("isPaid", true));
    },
    async expire(ctx: ObjectContext): Promise<void> {
      await ctx.sleep({ days: 7 });
      ctx.clearAll();
    },
    async refill(ctx: ObjectContext): Promise<void> {
      ctx.objectSendClient(cart, ctx.key).add({ quantity: 1 }, rpc.sendOpts({ idempotencyKey: ctx.rand.uuidv4() }));
    },
  },
});

const guardrails = z.enum(["strict", "warn", "off"]).optional().parse(process.env.GUARDRAILS);
const runtime = await startTestRuntime({ services: [cart], guardrails });
const client = runtime.objectClient(cart, "ada");
const report = (error: Error): void => console.log(`Refused: ${error.message}`);

await client.pay().catch(report);
await client.expire().catch(report);
await client.refill().catch(report);
await client.add({ quantity: 1 }, rpc.opts({ idempotencyKey: `add-${Date.now()}` })).catch(report);
await client.add({ quantity: 0 }).catch(report);
await runtime.stop();
