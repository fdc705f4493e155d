// Books a trip whose payment is declined. Stop the process during the rollback and start it again: it goes on.
import { setTimeout } from "node:timers/promises";
import { type Context, rpc, service, TerminalError } from "perdure";
import { startRuntime } from "perdure/runtime";
import { saga } from "perdure/saga";

async function cancel(booking: string): Promise<void> {
  console.log(`cancelling the ${booking}`);
  await setTimeout(500);
}

const trips = service({
  name: "trips",
  handlers: {
    book: (ctx: Context): Promise<void> =>
      saga(ctx, async ({ undo }) => {
        for (const booking of ["flight", "hotel", "car"]) {
          undo(`cancel ${booking}`, () => cancel(booking));
          await ctx.run(`book ${booking}`, () => console.log(`booked the ${booking}`));
        }
        throw new TerminalError("the card was declined");
      }),
  },
});

const runtime = await startRuntime({ services: [trips], dataDir: process.env.DATA_DIR ?? ".perdure/examples/saga" });
// The same key joins the same trip after a restart.
await runtime
  .serviceClient(trips)
  .book(rpc.opts({ idempotencyKey: process.argv[2] ?? "first-trip" }))
  .catch((error: Error) => console.log(`rolled back: ${error.message}`));
await runtime.stop();
