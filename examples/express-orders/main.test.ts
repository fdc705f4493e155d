import { expect, test } from "vitest";
import { startExample } from "../../test/support/example.ts";

const urlOf = async (example) => (await example.waitFor(/curl (\S+)/))[1];
const post = (url, body) =>
  fetch(url, { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) });
const order = { id: "o1", item: "pizza" };

test("an order that is posted again and again, across SIGKILL, repeats no recorded step", async () => {
  const first = await startExample("express-orders", { env: { STEP_MS: "200" } });
  let url = await urlOf(first);
  const status = async () => (await fetch(`${url}/o1`)).json();
  expect((await post(url, { id: "o1" })).status).toBe(400);
  expect((await fetch(`${url}/o1`)).status).toBe(404);
  for (const response of await Promise.all([post(url, order), post(url, order)])) {
    expect([response.status, await response.json()]).toEqual([202, { statusUrl: "/orders/o1" }]);
  }
  await expect.poll(async () => (await status()).done, { timeout: 30_000 }).toContain("charge");

  const second = await first.restart();
  url = await urlOf(second);
  expect((await post(url, order)).status).toBe(202);
  const done = ["reserve", "charge", "ship", "notify"];
  await expect.poll(status, { timeout: 30_000 }).toEqual({ status: "completed", done });
  await second.kill();
  const performed = (first.output() + second.output()).match(/(?<=o1: )\w+/g);
  // The kill may land between a step's work and its record, and then that one step is repeated.
  expect(performed.slice(0, 3)).toEqual(done.slice(0, 3));
  expect([...new Set(performed)]).toEqual(done);
  expect(performed.length).toBeLessThanOrEqual(5);
  expect(second.output()).not.toMatch(/o1: (reserve|charge)/);
});
