import { type ObjectContext, object, type VirtualObjectDefinition } from "perdure";

export type OutgoingEvent = Record<string, unknown>;
export type Outlet = VirtualObjectDefinition<
  "outlet",
  { emit(ctx: ObjectContext, event: OutgoingEvent): Promise<void> }
>;

/** Delivers each twin's events in order, without holding up the twin. A repeat after a crash has the same id. */
export function createOutlet(deliver: (event: OutgoingEvent) => Promise<void>): Outlet {
  return object({
    name: "outlet",
    handlers: {
      emit: async (ctx: ObjectContext, event: OutgoingEvent): Promise<void> => ctx.run("deliver", () => deliver(event)),
    },
  });
}
