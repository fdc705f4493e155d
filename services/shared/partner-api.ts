// What the order workflow sends to outside systems. Every request of one order has the same `idempotency-key` header,
// and may come more than once. Any answer but a 2xx is tried again.
import { z } from "zod";

/** `POST /charges` at the payment provider, answered with a `Payment`. */
export const chargeSchema = z.object({
  orderId: z.string(),
  amountCents: z.int().nonnegative(),
  paymentMethod: z.string(),
});
export type ChargeRequest = z.infer<typeof chargeSchema>;

export const paymentSchema = z.discriminatedUnion("status", [
  z.object({ status: z.literal("approved") }),
  z.object({ status: z.literal("declined"), reason: z.string() }),
]);
export type Payment = z.infer<typeof paymentSchema>;

/**
 * `POST /refunds` at the payment provider pays back, once, all that was charged under its key. If no such charge has
 * arrived, it succeeds too and voids the key: a charge that comes later is declined.
 */
export const refundSchema = z.object({ orderId: z.string() });

/**
 * `POST /tickets` at the restaurant, which then calls the order's `acceptOrder` and `finishedPreparation` (which
 * implies the former), or `refuseOrder`.
 */
export const ticketSchema = z.object({
  orderId: z.string().min(1),
  restaurantId: z.string(),
  items: z.array(z.object({ productId: z.string(), quantity: z.int().positive() })),
});
export type TicketRequest = z.infer<typeof ticketSchema>;

/** `POST /cancellations` at the restaurant stops the ticket with its key, even one that has not arrived yet. */
export const cancellationSchema = z.object({ orderId: z.string() });
