import type { Restaurant } from "../../services/shared/menu.ts";

/** The reply to `GET /api/catalog`. */
export interface Catalog {
  restaurants: readonly Restaurant[];
  cards: { approved: string; declined: string };
  quantityMax: number;
}

/** The body of `PUT /api/orders/:id`. It holds no prices: those come from the menu on the server. */
export interface Checkout {
  restaurantId: string;
  products: { productId: string; quantity: number }[];
  deliveryDelay: number;
  paymentMethod: string;
}
