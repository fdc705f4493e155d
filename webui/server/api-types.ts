// The browser's API. A failure is `{ message }`: a 4xx is final, and a request that got a 503 may safely be repeated.
// A customer is a cookie, set by `GET /api/catalog`. An order's `:id` is a UUID that the browser
// chooses, and means something only together with that cookie: to anyone else it is a 404.
import type { DriverView } from "../../services/shared/delivery.ts";
import type { Location } from "../../services/shared/geo.ts";
import type { KitchenMode } from "../../services/shared/kitchen.ts";
import type { Restaurant } from "../../services/shared/menu-schema.ts";
import type { OrderView } from "../../services/shared/order.ts";
import type { Sale } from "../../services/shared/sales.ts";

/** The reply to `GET /api/catalog`. It needs no runtime, so the menu shows while that restarts. */
export interface Catalog {
  restaurants: readonly Restaurant[];
  cards: { approved: string; declined: string };
  quantityMax: number;
  /** Where the shop delivers. */
  region: { center: Location; radiusMeters: number };
}

/** The reply to `GET /api/restaurants/:id/stock`: portions left by product id. What is not listed has no limit. */
export type Stock = Record<string, number>;

/** The reply to `GET /api/best-sellers`, most sold first. Empty before the first sale, or if the runtime is away. */
export type BestSellers = Sale[];

/** The body of `PUT /api/orders/:id`. It holds no prices: those come from the menu on the server. */
export interface Checkout {
  restaurantId: string;
  products: { productId: string; quantity: number }[];
  deliveryLocation: Location;
  /** For the driver: a street, a floor, a name on the bell. */
  address?: string;
  /** The chosen time, in milliseconds since the epoch. Left out for now. */
  deliverAtMs?: number;
  paymentMethod: string;
  /** The total that the customer agreed to. It sets no price: if the menu gives another, the checkout is refused. */
  shownTotalCents?: number;
}

/** The 202 for a checkout and for each repeat of it. The same id with other contents is a 409. */
export interface Receipt {
  id: string;
  /** The order's key in the runtime, which is what staff and the payment provider see. */
  reference: string;
}

/**
 * The reply to `GET /api/orders/:id`, which is null with a 202 while an accepted order has not started.
 * `GET /api/orders` gives an array of them, newest first.
 *
 * `GET /api/orders/:id/events` sends server-sent events. Each unnamed one holds the whole order, starting with the
 * present one, so a stream that is opened again has missed nothing. `unavailable` says that the runtime is away, until
 * the next order. `end` follows the last change: close the stream then.
 *
 * `POST /api/orders/:id/cancel` has no body. It gives 202, and the outcome follows as an event; or 409 when too late.
 */
export type CustomerOrder = OrderView;

/** Each event of `GET /api/staff/dispatch/events`. Orders are oldest first, and their ids are references. */
export interface DispatchView {
  orders: OrderView[];
  drivers: DriverView[];
}

/** Each event of `GET /api/staff/kitchens/:id/events`. `PUT …/mode` takes `{ mode }`. */
export interface KitchenView {
  mode: KitchenMode;
  tickets: OrderView[];
}

/** `POST /api/staff/kitchens/:id/actions` takes `{ orderId, action }`. */
export type KitchenAction = "accept" | "refuse" | "finish";
