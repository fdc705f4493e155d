import { z } from "zod";
import { distanceMeters, type Location, locationSchema } from "./geo.ts";
import { region } from "./region.ts";

/** The statuses of a successful order, in sequence. A declined payment leads from CREATED to REJECTED instead. */
export const ORDER_STAGES = [
  "CREATED",
  "SCHEDULED",
  "IN_PREPARATION",
  "SCHEDULING_DELIVERY",
  "WAITING_FOR_DRIVER",
  "IN_DELIVERY",
  "DELIVERED",
] as const;

export type OrderStatus = (typeof ORDER_STAGES)[number] | "REJECTED";

/**
 * Payment methods that the simulated provider knows. They are references: a card number must never be journaled.
 * `slow` is charged, but the first request for it gets no answer.
 */
export const TEST_CARDS = {
  approved: "test-card-approved",
  declined: "test-card-declined",
  slow: "test-card-slow",
} as const;

export const ORDER_LIMITS = { linesMax: 100, quantityMax: 99, deliveryDelayMsMax: 365 * 24 * 60 * 60 * 1000 };

export const orderSchema = z.object({
  id: z.string().min(1).max(200),
  restaurantId: z.string().min(1).max(200),
  products: z
    .array(z.object({ productId: z.string().min(1).max(200), quantity: z.int().min(1).max(ORDER_LIMITS.quantityMax) }))
    .min(1)
    .max(ORDER_LIMITS.linesMax),
  /** Milliseconds between the payment and the start of the preparation. */
  deliveryDelay: z.int().min(0).max(ORDER_LIMITS.deliveryDelayMsMax),
  deliveryLocation: locationSchema
    .refine(
      (location) => distanceMeters(region.center, location) <= region.radiusMeters,
      `must be within ${region.radiusMeters} m of ${region.center.lat}, ${region.center.long}`,
    )
    .default({ lat: 52.5165, long: 13.4095 }),
  paymentMethod: z.string().min(1).max(200).default(TEST_CARDS.approved),
});

/** What a caller passes to `run`. */
export type OrderRequest = z.input<typeof orderSchema>;
export type Order = z.output<typeof orderSchema>;

export interface OrderLine {
  productId: string;
  name: string;
  quantity: number;
  unitPriceCents: number;
  totalCents: number;
}

/** An order with the menu's prices at the time it was placed. */
export interface PricedOrder {
  id: string;
  restaurant: { id: string; name: string; location: Location };
  lines: OrderLine[];
  totalCents: number;
  deliveryDelay: number;
  deliveryLocation: Location;
}

export interface TimelineEntry {
  status: OrderStatus;
  /** Milliseconds since the epoch. */
  atMs: number;
}

export interface DeliveryProgress {
  driver: { id: string; location: Location };
  /** The expected time of arrival, in milliseconds since the epoch. */
  etaMs: number;
}

/** What `getOrder` returns: everything that a tracking page shows. */
export interface OrderView extends PricedOrder {
  status: OrderStatus;
  timeline: TimelineEntry[];
  /** Why the payment was declined; null unless the status is REJECTED. */
  rejectionReason: string | null;
  /** Set while a driver whose location is known is on the job. */
  driver: DeliveryProgress["driver"] | null;
  /** The expected time of arrival in milliseconds since the epoch; set whenever `driver` is. */
  etaMs: number | null;
}
