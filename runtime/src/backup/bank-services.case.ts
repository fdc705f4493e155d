import * as perdure from "../sdk/index.ts";

export const account = perdure.object({
  name: "account",
  handlers: {
    async add(ctx, cents) {
      const total = ((await ctx.get("total")) ?? 0) + cents;
      ctx.set("total", total);
      return total;
    },
    /** The two halves land in different partitions, so only a consistent cut keeps their sum at 0. */
    async pay(ctx, to) {
      ctx.set("total", ((await ctx.get("total")) ?? 0) - 1);
      ctx.objectSendClient(account, to).add(1);
    },
    async hold(ctx) {
      const { id, promise } = ctx.awakeable();
      ctx.objectSendClient(account, `${ctx.key}-id`).add(id);
      ctx.set("total", await promise);
    },
    nap: async (ctx) => ctx.sleep(3_600_000),
    total: perdure.handlers.object.shared(async (ctx) => (await ctx.get("total")) ?? 0),
  },
});

export default account;
export const subscriptionsTo = (prefix) => [
  { topic: `${prefix}-deposits`, service: "account", handler: "add" },
  { topic: `${prefix}-bonuses`, service: "account", handler: "add", options: { "auto.offset.reset": "latest" } },
];
export const subscriptions = subscriptionsTo("bank");
