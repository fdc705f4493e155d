import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { composeUp } from "./compose-processes.ts";

test("the services of docker-compose.yaml deliver an order, and another that outlives a node", async () => {
  const { urlOf, kill } = await composeUp();
  const read = async (url) => (await fetch(url)).json();

  async function order(meanwhile = () => {}) {
    const id = randomUUID();
    const url = `${urlOf("shop", 3000)}/api/orders/${id}`;
    const products = [{ productId: "margherita", quantity: 1 }];
    const response = await fetch(url, {
      method: "PUT",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ restaurantId: "restaurant-01", products, deliveryDelay: 0 }),
    });
    expect(response.status).toBe(202);
    await meanwhile();
    await expect.poll(() => read(url), { timeout: 90_000, interval: 250 }).toMatchObject({ status: "DELIVERED" });
    expect(await read(`${urlOf("simulators", 5050)}/charges?orderId=${id}`)).toHaveLength(1);
  }

  for (const port of [8080, 9070]) expect((await fetch(`${urlOf("node-1", port)}/services`)).status).toBe(401);
  await order();
  await order(() => kill("node-1"));
}, 300_000);
