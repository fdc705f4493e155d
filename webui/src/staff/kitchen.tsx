import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useRef, useState } from "react";
import type { OrderView } from "../../../services/shared/order.ts";
import type { KitchenAction, KitchenView } from "../../server/api-types.ts";
import { formatTime } from "../format.ts";
import { command } from "./connection.ts";
import { orderNumber } from "./order-number.ts";

type Act = (orderId: string, action: KitchenAction) => void;

const outcomes: Record<KitchenAction, string> = {
  accept: "is accepted",
  refuse: "is refused, and will be refunded",
  finish: "is ready for a driver",
};

export function Kitchen({ view: { mode, tickets }, path }: { view: KitchenView; path: string }): ReactNode {
  const isManual = mode === "person";
  const { mutate, error, data: outcome } = useMutation({ mutationFn: (work: () => Promise<string>) => work() });
  const switchMode = (): void =>
    mutate(() => command("PUT", `${path}/mode`, { mode: isManual ? "simulator" : "person" }).then(() => ""));
  const act: Act = (orderId, action) =>
    mutate(async () => {
      await command("POST", `${path}/actions`, { orderId, action });
      return `Order ${orderNumber(orderId)} ${outcomes[action]}.`;
    });
  const waiting = tickets.filter(({ kitchen }) => !kitchen?.accepted);
  const cooking = tickets.filter(({ kitchen }) => kitchen?.accepted);
  return (
    <>
      <div className="card staff-row kitchen-mode">
        <p aria-live="polite">
          <strong>{isManual ? "You run this kitchen" : "The simulator runs this kitchen"}</strong>
          <small>
            {isManual
              ? "New orders wait for you. One that is not answered in time is refunded."
              : "It accepts and finishes new orders by itself."}
          </small>
        </p>
        <button type="button" className={`staff-button${isManual ? "" : " primary"}`} onClick={switchMode}>
          {isManual ? "Hand back" : "Take over"}
        </button>
      </div>
      <div className="kitchen-lanes">
        <Lane title="New" empty="No orders are waiting." tickets={waiting} act={act} />
        <Lane title="Cooking" empty="Nothing is on the stove." tickets={cooking} act={act} />
      </div>
      <div className="kitchen-outcome" role="status">
        {(error || outcome) && <p className={`notice${error ? " error" : ""}`}>{error?.message ?? outcome}</p>}
      </div>
    </>
  );
}

function Lane({
  title,
  empty,
  tickets,
  act,
}: {
  title: string;
  empty: string;
  tickets: OrderView[];
  act: Act;
}): ReactNode {
  const heading = useRef<HTMLHeadingElement>(null);
  // The ticket is about to leave with its buttons, which would drop the focus to the top of the page.
  const actAndStay: Act = (orderId, action) => {
    heading.current?.focus({ preventScroll: true });
    act(orderId, action);
  };
  return (
    <section aria-label={title}>
      <h2 ref={heading} tabIndex={-1} aria-live="polite" aria-atomic="true">
        {title} <span>{tickets.length}</span>
      </h2>
      {tickets.length === 0 && <p className="staff-empty">{empty}</p>}
      {tickets.map((order) => (
        <Ticket key={order.id} order={order} act={actAndStay} />
      ))}
    </section>
  );
}

function Ticket({ order: { id, lines, timeline, kitchen }, act }: { order: OrderView; act: Act }): ReactNode {
  const [isRefusing, setRefusing] = useState(false);
  const arrivedAtMs = timeline.at(-1)?.atMs;
  return (
    <article className="card ticket" aria-label={`Order ${orderNumber(id)}`}>
      <div className="staff-row">
        <h3>{orderNumber(id)}</h3>
        {arrivedAtMs && <span className="muted">Since {formatTime(arrivedAtMs)}</span>}
      </div>
      <ul>
        {lines.map(({ productId, name, quantity }) => (
          <li key={productId}>
            <b>{quantity} ×</b> {name}
          </li>
        ))}
      </ul>
      {kitchen?.mode === "person" ? (
        <div className="staff-tabs">
          <button
            type="button"
            className="staff-button primary"
            onClick={() => act(id, kitchen.accepted ? "finish" : "accept")}
          >
            {kitchen.accepted ? "Finish" : "Accept"}
          </button>
          <button type="button" className="staff-button" onClick={() => setRefusing(!isRefusing)}>
            {isRefusing ? "Keep it" : "Refuse"}
          </button>
          {isRefusing && (
            <button type="button" className="staff-button danger" onClick={() => act(id, "refuse")}>
              Refuse and refund
            </button>
          )}
        </div>
      ) : (
        <small>The simulator has this one.</small>
      )}
    </article>
  );
}
