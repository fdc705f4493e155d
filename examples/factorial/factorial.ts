import { type Context, TerminalError } from "perdure";
import { type DurableFunction, durableFunction } from "perdure/functions";

type Multiply = (n: number, below: bigint) => Promise<bigint>;

/** Results are text, since JSON has no whole numbers of this size. */
export function defineFactorial(multiply: Multiply): DurableFunction<number, string> {
  const factorial: DurableFunction<number, string> = durableFunction(
    { name: "factorial", retention: { days: 30 } },
    async (ctx: Context, n: number): Promise<string> => {
      if (!Number.isInteger(n) || n < 0) throw new TerminalError(`${n} has no factorial`, { errorCode: 400 });
      if (n === 0) return "1";
      const below = await factorial.call(ctx, `${n - 1}!`, n - 1);
      return ctx.run("multiply", async () => String(await multiply(n, BigInt(below))));
    },
  );
  return factorial;
}
