import { handlers, object } from "perdure";
import { topic } from "perdure/topics";

const relayed = topic(String(process.env.RELAY_TOPIC), { cluster: "fleet" });

/** Each key is fed 0, 1, 2 and so on, so anything else is a loss, a repeat or a swap. */
const counter = (name, then) =>
  object({
    name,
    handlers: {
      async take(ctx, value) {
        const { count, faults } = (await ctx.get("tally")) ?? { count: 0, faults: 0 };
        ctx.set("tally", { count: count + 1, faults: faults + Number(value !== count) });
        then(ctx, value);
      },
      read: handlers.object.shared(async (ctx) => (await ctx.get("tally")) ?? { count: 0, faults: 0 }),
    },
  });

export default [counter("first", (ctx, value) => relayed.publish(ctx, ctx.key, value)), counter("second", () => {})];
