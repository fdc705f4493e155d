import { expect } from "vitest";

/** A new customer of the shop, with a cookie as a browser would keep it. */
export async function newShopper(webUrl: string) {
  const setCookie = (await fetch(`${webUrl}/api/catalog`)).headers.get("set-cookie") ?? "";
  const cookie = setCookie.split(";")[0] ?? "";
  const request = (method: string, path: string, body?: object, headers: object = {}) =>
    fetch(`${webUrl}/api/${path}`, {
      method,
      headers: { cookie, ...(body && { "content-type": "application/json" }), ...headers },
      body: body && JSON.stringify(body),
    });
  const checkout = (id: string, overrides: object = {}) =>
    request("PUT", `orders/${id}`, {
      restaurantId: "restaurant-01",
      products: [{ productId: "margherita", quantity: 1 }],
      ...overrides,
    });
  return {
    setCookie,
    request,
    checkout,
    read: async (path: string) => (await request("GET", path)).json(),
    /** Returns the order's key in the runtime. */
    async place(id: string, overrides?: object): Promise<string> {
      const response = await checkout(id, overrides);
      expect(response.status).toBe(202);
      return ((await response.json()) as { reference: string }).reference;
    },
  };
}
