/** A source and all that derives from it. One object runs it, so its lock is what puts the atoms in order. */
import { type Context, type ObjectContext, object } from "../../sdk/index.ts";
import { untilLaunched } from "./launching.ts";
import {
  type Address,
  type Definition,
  type Events,
  neverSkipping,
  onlyKey,
  privateOptions,
  send,
} from "./plumbing.ts";

/** Gives the share of the current atom that an earlier stage has made. */
export type Read = (stage: number) => Events;
export type Stage = (read: Read, ctx: Context) => Events | Promise<Events>;

export interface Pipeline {
  readonly application: string;
  readonly address: Address;
  /** Stage 0 is the source and is not in the list. A stage reads only those before it. */
  readonly stages: Stage[];
  readonly sinks: { readonly stage: number; readonly write: (ctx: Context, events: Events) => unknown }[];
  readonly outlets: { readonly stage: number; readonly to: Address }[];
}

export function createPipeline(application: string, name: string): Pipeline {
  const address = { service: `${application}.${name}.atoms`, key: onlyKey };
  return { application, address, stages: [], sinks: [], outlets: [] };
}

export function pipelineDefinition({ application, address, stages, sinks, outlets }: Pipeline): Definition {
  async function process(ctx: Context, atom: Events): Promise<void> {
    const results = [atom];
    const read: Read = (stage) => results[stage] ?? [];
    for (const stage of stages) results.push(await stage(read, ctx));
    for (const { stage, write } of sinks) if (read(stage).length > 0) await write(ctx, read(stage));
    // Sends, since a call would deadlock in a cycle.
    for (const { stage, to } of outlets) if (read(stage).length > 0) send(ctx, to, "atom", read(stage));
  }

  return object({
    name: address.service,
    handlers: {
      async atom(ctx: ObjectContext, atom: Events): Promise<void> {
        if (!(await ctx.get("launched"))) {
          await untilLaunched(ctx, application);
          ctx.set("launched", true);
        }
        await neverSkipping(address.service, () => process(ctx, atom));
      },
      /** Waits its turn behind the atoms that are queued, and tells where they went. */
      drain: async (_: ObjectContext): Promise<Address[]> => outlets.map(({ to }) => to),
    },
    options: privateOptions,
  });
}
