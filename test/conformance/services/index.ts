import { faults } from "./faults.ts";
import { flow, store } from "./keyed.ts";
import { tools } from "./tools.ts";

export const servicesFor = (sdk, mode, world) => [tools, store, flow, faults].map((define) => define(sdk, mode, world));

/** Services for the cases about settings, which do not depend on the mode. */
export function settingServices(sdk) {
  const handlers = { ping: async () => "pong" };
  return [
    sdk.service({ name: "private", handlers, options: { ingressPrivate: true } }),
    sdk.service({ name: "adjustable", handlers }),
    sdk.service({ name: "forgetful", handlers, options: { idempotencyRetention: 100, journalRetention: 100 } }),
    sdk.workflow({
      name: "brief",
      options: { workflowRetention: 1000, journalRetention: 1000 },
      handlers: {
        run: async () => {},
        resolve: (ctx) => ctx.promise("go").resolve(true),
        peek: async (ctx) => (await ctx.promise("go").peek()) ?? false,
      },
    }),
  ];
}
