/** Two transfers cross: each holds one account and calls the other. The runtime fails one, and the other goes through. */
import { type ObjectContext, object } from "perdure";
import { startRuntime } from "perdure/runtime";

interface Transfer {
  readonly to: string;
  readonly amount: number;
}

const openingBalance = 100;

async function balanceOf(ctx: ObjectContext): Promise<number> {
  return (await ctx.get<number>("balance")) ?? openingBalance;
}

const account = object({
  name: "account",
  handlers: {
    balance: balanceOf,
    async deposit(ctx: ObjectContext, amount: number): Promise<void> {
      ctx.set("balance", (await balanceOf(ctx)) + amount);
    },
    async transfer(ctx: ObjectContext, { to, amount }: Transfer): Promise<void> {
      // Long enough for the other transfer to take its lock.
      await ctx.sleep(500);
      await ctx.objectClient(account, to).deposit(amount);
      ctx.set("balance", (await balanceOf(ctx)) - amount);
    },
  },
});

const dataDir = process.env.DATA_DIR ?? ".perdure/examples/deadlock";
const runtime = await startRuntime({ services: [account], dataDir });

async function transfer(from: string, to: string): Promise<void> {
  try {
    await runtime.objectClient(account, from).transfer({ to, amount: 10 });
    console.log(`${from} paid ${to}`);
  } catch (error) {
    console.log(`${from} could not pay ${to}: ${(error as Error).message}`);
  }
}

await Promise.all([transfer("ada", "bob"), transfer("bob", "ada")]);
for (const name of ["ada", "bob"]) console.log(`${name} has ${await runtime.objectClient(account, name).balance()}`);
await runtime.stop();
