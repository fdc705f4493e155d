/** A built-in object for each path. That of a stream also hands its atoms to the pipelines that are attached. */
import { type ObjectContext, object } from "../../sdk/index.ts";
import { type Address, type Events, onlyKey, privateOptions, send } from "./plumbing.ts";

const attachedTo = async (ctx: ObjectContext): Promise<string[]> => (await ctx.get<string[]>("attached")) ?? [];

export const dataflowRegistry = object({
  name: "perdure.dataflow",
  handlers: {
    declare: async (ctx: ObjectContext): Promise<void> => ctx.set("declared", true),
    withdraw: async (ctx: ObjectContext): Promise<void> => ctx.clear("declared"),
    exists: async (ctx: ObjectContext): Promise<boolean> => (await ctx.get("declared")) === true,
    attach: async (ctx: ObjectContext, pipeline: string): Promise<void> => {
      ctx.set("attached", [...new Set([...(await attachedTo(ctx)), pipeline])]);
    },
    detach: async (ctx: ObjectContext, pipeline: string): Promise<void> => {
      const others = (await attachedTo(ctx)).filter((name) => name !== pipeline);
      ctx.set("attached", others);
    },
    atom: async (ctx: ObjectContext, events: Events): Promise<void> => {
      for (const service of await attachedTo(ctx)) send(ctx, { service, key: onlyKey }, "atom", events);
    },
    drain: async (ctx: ObjectContext): Promise<Address[]> =>
      (await attachedTo(ctx)).map((service) => ({ service, key: onlyKey })),
  },
  options: privateOptions,
});

export const entryOf = (path: string): Address => ({ service: dataflowRegistry.name, key: path });
