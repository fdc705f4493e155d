import { expect } from "vitest";
import { startExample } from "./support/example.ts";

/** Kills the shopping cart in the middle of endless shopping, lets it finish, and checks its books. */
export async function expectStockConserved(killCount: number, variables: Record<string, string> = {}): Promise<void> {
  const env = { KAFKA_BROKERS: "", ...variables };
  let dataDir: string | undefined;
  for (let kills = 0; kills < killCount; kills++) {
    const doomed = await startExample("shopping-cart", { dataDir, env: { ...env, ROUNDS: "Infinity" } });
    dataDir = doomed.dataDir;
    await doomed.waitFor(/Round[\s\S]*Round/);
    await doomed.kill();
  }
  const example = await startExample("shopping-cart", { dataDir, env: { ...env, ROUNDS: "1" } });
  const [, topUrl = ""] = await example.waitFor(/curl (\S+analytics\S+) /);

  const pattern = /^(\w+): (\d+) stocked, (\d+) on the shelf, (\d+) in carts, (\d+) sold$/gm;
  const books = [...example.output().matchAll(pattern)].map(([, item, ...figures]) => {
    const [stocked = 0, shelf = 0, carts = 0, sold = 0] = figures.map(Number);
    expect({ item, total: shelf + carts + sold }).toEqual({ item, total: stocked });
    return { item, carts, sold };
  });
  expect(books.map(({ item }) => item)).toEqual(["tea", "coffee", "cocoa", "teapot"]);

  // A command that was lost or repeated whole would leave the books balanced. Four users take one tea in each round.
  const rounds = Number(example.output().match(/Round (\d+)/)?.[1]);
  expect(rounds).toBeGreaterThan(2 * killCount);
  expect(books[0]).toEqual({ item: "tea", carts: 2, sold: 4 * rounds - 2 });

  const request = { method: "POST", headers: { "content-type": "application/json" }, body: "100" };
  const top = async () => (await (await fetch(topUrl, request)).json()) as { sold: number }[];
  const totals = books.map(({ item, sold }) => ({ item, sold }));
  await expect.poll(top, { timeout: 30_000 }).toEqual(expect.arrayContaining(totals));
  expect((await top()).map(({ sold }) => sold)).toEqual(totals.map(({ sold }) => sold).sort((a, b) => b - a));
}
