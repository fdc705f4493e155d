import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { OrderView } from "../../../services/shared/order.ts";
import { fetchOrder, Refusal } from "../api.ts";
import { Dish } from "../art/dish.tsx";
import { Street } from "../art/street.tsx";
import { startCart } from "../cart/cart.ts";
import { formatPrice, formatTime, formatWait } from "../format.ts";
import { Heading } from "../heading.tsx";
import { links } from "../routes.ts";
import { MessagePage } from "./message-page.tsx";
import { statusTexts, Timeline } from "./timeline.tsx";

const POLL_INTERVAL_MS = 1000;

const hasEnded = (order?: OrderView | null): boolean => order?.status === "DELIVERED" || order?.status === "REJECTED";

export function OrderPage({ id }: { id: string }): ReactNode {
  // A failed poll keeps the last view and the polling goes on, which carries the page through a restart.
  const query = useQuery({
    queryKey: ["order", id],
    queryFn: () => fetchOrder(id).catch(asNotFound),
    refetchInterval: ({ state: { data } }) => (data === "not found" || hasEnded(data) ? false : POLL_INTERVAL_MS),
  });
  const order = query.data;
  if (order === "not found") {
    return <MessagePage title="Order not found">The link may be incomplete, or the order has expired.</MessagePage>;
  }
  if (!order) {
    return (
      <MessagePage title="Looking up your order" waiting>
        {query.errorUpdateCount > 0 ? "The shop is not answering. This page will keep trying." : "One moment…"}
      </MessagePage>
    );
  }
  const nowMs = query.dataUpdatedAt;
  return (
    <div className="columns">
      <section>
        {query.isError && !hasEnded(order) && (
          <p className="notice" role="alert">
            Reconnecting… Your order is safe, and this page will catch up by itself.
          </p>
        )}
        <div className="card tracking">
          <div aria-live="polite">
            <Heading>{statusTexts[order.status].headline}</Heading>
          </div>
          <p className="outlook">{outlook(order, nowMs)}</p>
          <Street progress={progress(order, nowMs)} />
          <Timeline order={order} />
        </div>
      </section>
      <Receipt order={order} />
    </div>
  );
}

function asNotFound(error: unknown): "not found" {
  if (error instanceof Refusal) return "not found";
  throw error;
}

const enteredAtMs = (order: OrderView): number => order.timeline.at(-1)?.atMs ?? 0;

function outlook(order: OrderView, nowMs: number): string {
  if (order.status === "REJECTED") return `You were not charged. Reason: ${order.rejectionReason}`;
  if (order.status === "DELIVERED") return `Arrived at ${formatTime(enteredAtMs(order))}. Enjoy your meal!`;
  if (order.status === "SCHEDULED") {
    return `Cooking starts ${formatWait(enteredAtMs(order) + order.deliveryDelay - nowMs)}`;
  }
  if (order.etaMs === null) return "You will see the arrival time once a driver is on the way.";
  return `Arriving ${formatWait(order.etaMs - nowMs)}, at about ${formatTime(order.etaMs)}`;
}

/** How far along the street the driver is drawn; undefined while there is none. */
function progress(order: OrderView, nowMs: number): number | undefined {
  if (order.status === "DELIVERED") return 1;
  if (order.status === "WAITING_FOR_DRIVER") return 0;
  if (order.status !== "IN_DELIVERY") return undefined;
  if (order.etaMs === null) return 0;
  const riddenMs = Math.max(0, nowMs - enteredAtMs(order));
  return riddenMs / (riddenMs + Math.max(1, order.etaMs - nowMs));
}

function Receipt({ order }: { order: OrderView }): ReactNode {
  const products = order.lines.map(({ productId, quantity }) => ({ productId, quantity }));
  return (
    <aside className="card panel">
      <h2>{order.restaurant.name}</h2>
      <p className="muted">Order {order.id.slice(0, 8)}</p>
      <ul className="lines">
        {order.lines.map((line) => (
          <li key={line.productId}>
            <Dish productId={line.productId} />
            <span>
              {line.quantity} × {line.name}
            </span>
            {formatPrice(line.totalCents)}
          </li>
        ))}
      </ul>
      <p className="total">
        Total <span>{formatPrice(order.totalCents)}</span>
      </p>
      {hasEnded(order) && (
        <a className="button" href={links.checkout} onClick={() => startCart(order.restaurant.id, products)}>
          {order.status === "REJECTED" ? "Try another card" : "Order this again"}
        </a>
      )}
    </aside>
  );
}
