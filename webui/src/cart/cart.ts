import { z } from "zod/mini";
import type { Product, Restaurant } from "../../../services/shared/menu-schema.ts";
import type { Catalog, Checkout } from "../../server/api-types.ts";
import { stored } from "../stored.ts";

// The cart is given its order's id when it is started. Every click, retry and tab then names the same workflow,
// and a workflow runs once.
const savedCart = stored(
  "perdure-eats.cart",
  z.nullable(
    z.object({
      orderId: z.uuid(),
      restaurantId: z.string(),
      products: z.array(z.object({ productId: z.string(), quantity: z.int().check(z.positive()) })),
    }),
  ),
  null,
);

/** `crypto.randomUUID` is missing over plain HTTP, which is how a phone on the same network reaches the shop. */
function newOrderId(): string {
  const digits = crypto.getRandomValues(new Uint8Array(36));
  return "xxxxxxxx-xxxx-4xxx-8xxx-xxxxxxxxxxxx".replace(/x/g, (_, at) => ((digits[at] ?? 0) % 16).toString(16));
}

export interface Cart {
  orderId: string;
  restaurant: Restaurant;
  lines: { product: Product; quantity: number }[];
  itemCount: number;
  totalCents: number;
  /** Whether a saved dish has left the menu. */
  hasLostDishes: boolean;
}

/** The saved cart at today's prices, without dishes that have left the menu. Undefined when it is empty. */
export function useCart(catalog: Catalog): Cart | undefined {
  const saved = savedCart.useValue();
  const restaurant = catalog.restaurants.find(({ id }) => id === saved?.restaurantId);
  if (!saved || !restaurant) return undefined;
  const lines = restaurant.products.flatMap((product) => {
    const quantity = saved.products.find(({ productId }) => productId === product.id)?.quantity;
    return quantity ? [{ product, quantity: Math.min(quantity, catalog.quantityMax) }] : [];
  });
  if (lines.length === 0) return undefined;
  return {
    orderId: saved.orderId,
    restaurant,
    lines,
    hasLostDishes: lines.length < saved.products.length,
    itemCount: lines.reduce((count, { quantity }) => count + quantity, 0),
    totalCents: lines.reduce((total, { product, quantity }) => total + product.priceCents * quantity, 0),
  };
}

export function startCart(restaurantId: string, products: Checkout["products"]): void {
  savedCart.update(() => ({ orderId: newOrderId(), restaurantId, products }));
}

/** A cart holds one restaurant's dishes, so a dish from another starts a new one. */
export function setQuantity(
  { id: restaurantId, products: menu }: Restaurant,
  productId: string,
  quantity: number,
): void {
  savedCart.update((saved) => {
    const cart = saved?.restaurantId === restaurantId ? saved : undefined;
    const others = menu.filter(({ id }) => id !== productId).map(({ id }) => id);
    const products = cart?.products.filter((line) => others.includes(line.productId)) ?? [];
    if (quantity > 0) products.push({ productId, quantity });
    return products.length > 0 ? { orderId: cart?.orderId ?? newOrderId(), restaurantId, products } : null;
  });
}

export function markOrdered(orderId: string): void {
  savedCart.update((saved) => (saved?.orderId === orderId ? null : saved));
}
