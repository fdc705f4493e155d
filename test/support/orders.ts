import { expect, vi } from "vitest";
import type { OrderStatus, OrderView } from "../../services/shared/order.ts";
import type { DemoProcess } from "./demo.ts";

export const eventually = <Result>(check: () => Promise<Result>) =>
  vi.waitFor(check, { timeout: 45_000, interval: 50 });

export const margherita = (id: string, overrides: object = {}) => ({
  id,
  restaurantId: "restaurant-01",
  products: [{ productId: "margherita", quantity: 1 }],
  deliveryDelay: 0,
  ...overrides,
});

/** Acts on a running demo over HTTP, as a customer, a driver or an auditor. */
export function demoClient(demo: DemoProcess) {
  const postText = (path: string, body?: string) =>
    fetch(`${demo.ingressUrl}/${path}`, {
      method: "POST",
      headers: body === undefined ? {} : { "content-type": "application/json" },
      body,
    });
  const post = (path: string, body?: unknown) => postText(path, JSON.stringify(body));

  async function call(path: string, body?: unknown) {
    const response = await post(path, body);
    const text = await response.text();
    if (!response.ok) throw new Error(`${path} was answered with ${response.status}: ${text}`);
    return text ? JSON.parse(text) : undefined;
  }

  const order = (id: string, handler: string, body?: unknown) =>
    call(`order-workflow/${encodeURIComponent(id)}/${handler}`, body);
  const twin = (id: string, handler: string, body?: unknown) => call(`driver-digital-twin/${id}/${handler}`, body);
  const read = async (url: string, orderId: string) =>
    (await fetch(`${url}?${new URLSearchParams({ orderId })}`)).json();

  return {
    post,
    postText,
    order,
    twin,
    place: (id: string, overrides?: object) => order(id, "run/send", margherita(id, overrides)),
    /** Waits until the order is in this status or past it. */
    reached: (id: string, status: OrderStatus) =>
      eventually(async () => {
        const view: OrderView = await order(id, "getOrder");
        expect(view?.timeline.map((entry) => entry.status)).toContain(status);
        return view;
      }),
    charges: async (id: string) => read(`${(await demo.simulatorUrls()).paymentProviderUrl}/charges`, id),
    tickets: async (id: string) => read(`${(await demo.simulatorUrls()).restaurantUrl}/tickets`, id),
  };
}
