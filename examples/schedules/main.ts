/** Keeps a log of every second. Kill it and start it again: the seconds that it missed are made up for, each once. */
import { type Context, type ObjectContext, object, service } from "perdure";
import { startRuntime } from "perdure/runtime";
import { schedules } from "perdure/schedules";

const meter = object({
  name: "meter",
  handlers: {
    async read(ctx: ObjectContext): Promise<void> {
      const count = ((await ctx.get<number>("count")) ?? 0) + 1;
      ctx.set("count", count);
      await ctx.run("print", () =>
        console.log(`Reading ${count} for ${ctx.request().headers.get("x-perdure-scheduled-at")}`),
      );
    },
  },
});

const setUp = service({
  name: "setUp",
  handlers: {
    async run(ctx: Context): Promise<void> {
      const target = { service: "meter", key: "hall", handler: "read" };
      await schedules(ctx).set("readings", { cron: "* * * * * *", target, overlap: "queue", missed: "all" });
    },
  },
});

const runtime = await startRuntime({
  services: [meter, setUp],
  dataDir: process.env.DATA_DIR ?? ".perdure/examples/schedules",
  listen: { ingressPort: Number(process.env.INGRESS_PORT ?? 8080), adminPort: Number(process.env.ADMIN_PORT ?? 9070) },
});
await runtime.serviceClient(setUp).run();
console.log(`Pause it in the console, at ${runtime.adminUrl}`);
