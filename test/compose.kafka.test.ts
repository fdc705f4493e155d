import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { composeUp } from "./compose-processes.ts";
import { newShopper } from "./support/shopper.ts";

test("the services of docker-compose.yaml deliver an order, and another that outlives a node", async () => {
  const { urlOf, kill } = await composeUp();
  const read = async (url) => (await fetch(url)).json();

  async function order(meanwhile = () => {}) {
    const id = randomUUID();
    const shopper = await newShopper(urlOf("shop", 3000));
    const reference = await shopper.place(id);
    await meanwhile();
    await expect
      .poll(() => shopper.read(`orders/${id}`), { timeout: 90_000, interval: 250 })
      .toMatchObject({ status: "DELIVERED" });
    expect(await read(`${urlOf("simulators", 5050)}/charges?orderId=${reference}`)).toHaveLength(1);
  }

  for (const port of [8080, 9070]) expect((await fetch(`${urlOf("node-1", port)}/services`)).status).toBe(401);
  await order();
  await order(() => kill("node-1"));
}, 300_000);
