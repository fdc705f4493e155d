import { application } from "perdure/dataflow";
import { z } from "zod";
import { inventory } from "./inventory.ts";

export const nameSchema = z.string().min(1).max(100);

const commandSchema = z.discriminatedUnion("type", [
  z.object({ type: z.enum(["add", "remove"]), user: nameSchema, item: nameSchema }),
  z.object({ type: z.literal("checkout"), user: nameSchema }),
]);
export type Command = z.infer<typeof commandSchema>;

interface Cart {
  items: string[];
  checkoutCount: number;
}

export interface Checkout {
  user: string;
  items: string[];
}

export const cart = application("cart", (app) => {
  const stock = app.connect(inventory.exports.stock);
  const commands = app.input<Command>("commands", { parse: commandSchema.parse });
  const contents = commands
    .key(({ user }) => user)
    .portal("contents", {
      initial: (): Cart => ({ items: [], checkoutCount: 0 }),
      async onEvent(ctx, command): Promise<Checkout[]> {
        if (command.type === "checkout") {
          const { items, checkoutCount } = ctx.state;
          if (items.length === 0) return [];
          ctx.state = { items: [], checkoutCount: checkoutCount + 1 };
          return [{ user: command.user, items }];
        }
        const { type, item } = command;
        if (type === "add") {
          // A crash between these two lines loses nothing: the answer is recorded, and is not asked for again.
          const { done } = await ctx.ask(stock, { type: "take", item });
          if (done) ctx.state.items.push(item);
        } else if (ctx.state.items.includes(item)) {
          ctx.state.items.splice(ctx.state.items.indexOf(item), 1);
          await ctx.ask(stock, { type: "put-back", item });
        }
        return [];
      },
      parse: nameSchema.parse,
      key: (user: string) => user,
      onRequest: (ctx): Cart => ctx.state,
    });
  return { commands, contents, checkouts: contents.output.publish("checkouts") };
});
