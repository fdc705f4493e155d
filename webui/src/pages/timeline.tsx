import type { ReactNode } from "react";
import type { OrderStatus, OrderView } from "../../../services/shared/order.ts";
import { formatTime } from "../format.ts";

/** In the sequence of an order's life. */
export const statusTexts: Record<OrderStatus, { step: string; headline: string }> = {
  CREATED: { step: "Order placed", headline: "Taking your payment" },
  REJECTED: { step: "Payment declined", headline: "Your payment was declined" },
  SCHEDULED: { step: "Paid", headline: "Your order is booked" },
  IN_PREPARATION: { step: "In the kitchen", headline: "Your food is being cooked" },
  SCHEDULING_DELIVERY: { step: "Packed and ready", headline: "Finding you a driver" },
  WAITING_FOR_DRIVER: { step: "Driver assigned", headline: "A driver is fetching your food" },
  IN_DELIVERY: { step: "On the way", headline: "Your food is on its way" },
  DELIVERED: { step: "Delivered", headline: "Your food has arrived" },
};

const usualSteps = (Object.keys(statusTexts) as OrderStatus[]).filter((status) => status !== "REJECTED");

export function Timeline({ order }: { order: OrderView }): ReactNode {
  const steps = order.status === "REJECTED" ? order.timeline.map(({ status }) => status) : usualSteps;
  return (
    <ol className="timeline" aria-label="Progress">
      {steps.map((status) => {
        const reached = order.timeline.find((entry) => entry.status === status);
        return (
          <li
            key={status}
            className={reached && (status === "REJECTED" ? "failed" : "reached")}
            aria-current={status === order.status ? "step" : undefined}
          >
            {statusTexts[status].step}
            {reached && <time dateTime={new Date(reached.atMs).toISOString()}>{formatTime(reached.atMs)}</time>}
          </li>
        );
      })}
    </ol>
  );
}
