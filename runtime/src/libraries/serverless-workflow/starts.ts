/** Starts by cron. A server without workflows loads this too, so it imports nothing heavy. */
import { type Context, type Serde, serde, service } from "../../sdk/index.ts";
import { schedules } from "../schedules/index.ts";
import type { Workflow } from "./schema.ts";

const name = "perdure.workflow-starts";
export const schedulePrefix = "workflow:";

/** Quartz, which most definitions are written for, has `5/15` for what Croner calls `5-59/15`. */
export function toCroner(expression: string): string {
  const fields = expression.trim().split(/\s+/);
  const highest = fields.length > 5 ? [59, 59, 23, 31, 12, 6] : [59, 23, 31, 12, 6];
  return fields.map((field, index) => field.replace(/^(\d+)\//, `$1-${highest[index]}/`)).join(" ");
}

export const syncTarget = { service: name, handler: "sync" };

/** Schedules fire at this service rather than at a workflow, so that one that is no longer wanted ends itself. */
export function cronStarts(workflows: readonly Workflow[]): { readonly name: string } {
  const wanted = new Map(
    workflows.flatMap(({ id, start }) => (start?.schedule ? [[id, start.schedule] as const] : [])),
  );
  return service({
    name,
    options: { ingressPrivate: true },
    handlers: {
      sync: async (ctx: Context): Promise<void> => {
        for (const [id, { cron, timezone }] of await ctx.run("read the definitions", () => [...wanted])) {
          const target = { service: name, handler: "start" };
          const times = { cron: toCroner(cron.expression), timeZone: timezone };
          await schedules(ctx).set(schedulePrefix + id, { ...times, target, input: id, overlap: "allow" });
        }
      },
      start: async (ctx: Context, id: string): Promise<void> => {
        const dueAt = ctx.request().headers.get("x-perdure-scheduled-at") ?? (await ctx.date.toJSON());
        const isWanted = await ctx.run("read the definition", () => {
          const cron = wanted.get(id)?.cron;
          return cron !== undefined && !(cron.validUntil && Date.parse(dueAt) > Date.parse(cron.validUntil));
        });
        if (!isWanted) return void (await schedules(ctx).delete(schedulePrefix + id));
        const inputSerde = serde.json as Serde<unknown>;
        ctx.genericSend({ service: id, method: "run", key: dueAt, parameter: {}, inputSerde });
      },
    },
  });
}
