// Fetches prices from a supplier who takes two requests at a time and ten a second, and remembers them for a minute.
import { type Context, service } from "perdure";
import { circuitBreaker, expiring, fanOut, rateLimiter, semaphore } from "perdure/flow-control";
import { startRuntime } from "perdure/runtime";

const rate = rateLimiter("supplier", { limit: 10, per: { seconds: 1 }, burst: 2 });
const connections = semaphore("supplier", { permits: 2, lease: { seconds: 30 } });
const breaker = circuitBreaker("supplier", { failures: 3, openFor: { seconds: 10 } });

function askSupplier(product: string): number {
  console.log(`asking for ${product}`);
  return product.length * 100;
}

async function priceOf(ctx: Context, product: string): Promise<number> {
  const remembered = expiring<number>(`price/${product}`);
  const known = await remembered.get(ctx);
  if (known !== null) return known;
  await rate.wait(ctx);
  const ask = () => ctx.run("ask", () => askSupplier(product), { maxRetryAttempts: 3 });
  const cents = await breaker.run(ctx, () => connections.run(ctx, ask));
  await remembered.set(ctx, cents, { minutes: 1 });
  return cents;
}

const prices = service({
  name: "prices",
  handlers: {
    list: (ctx: Context, products: string[]): Promise<number[]> =>
      fanOut(products, { concurrency: 4 }, (product) => priceOf(ctx, product)),
  },
});

const runtime = await startRuntime({
  services: [prices],
  dataDir: process.env.DATA_DIR ?? ".perdure/examples/flow-control",
});
for (const round of [1, 2]) {
  const cents = await runtime.serviceClient(prices).list(["oil", "salt", "flour", "tomato", "oregano"]);
  console.log(`round ${round}: ${cents.join(" ")}`);
}
await runtime.stop();
