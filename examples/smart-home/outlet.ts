import { type ObjectContext, object } from "perdure";

export type OutgoingEvent = Record<string, unknown>;
export type Outlet = ReturnType<typeof createOutlet>;

/** Delivers each twin's events in order, without holding up the twin. A repeat after a crash has the same id. */
export function createOutlet(deliver: (event: OutgoingEvent) => Promise<void>) {
  return object({
    name: "outlet",
    handlers: {
      emit: async (ctx: ObjectContext, event: OutgoingEvent): Promise<void> => ctx.run("deliver", () => deliver(event)),
    },
  });
}
