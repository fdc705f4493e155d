import { application } from "perdure/dataflow";
import { cart, nameSchema } from "./cart.ts";

export const orders = application("orders", (app) => {
  const history = app
    .attach("checkouts", cart.exports.checkouts)
    .key(({ user }) => user)
    .portal("history", {
      initial: (): string[][] => [],
      onEvent(ctx, { items }): string[] {
        ctx.state.push(items);
        return items;
      },
      parse: nameSchema.parse,
      key: (user: string) => user,
      onRequest: (ctx): string[][] => ctx.state,
    });
  return { history, soldItems: history.output.publish("sold-items") };
});
