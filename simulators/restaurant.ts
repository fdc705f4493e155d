import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { connect, HttpCallError, rpc, type WorkflowDefinition } from "@restatedev/restate-sdk-clients";
import { bearer } from "../services/shared/bearer.ts";
import type { Refusal } from "../services/shared/order.ts";
import { cancellationSchema, type TicketRequest, ticketSchema } from "../services/shared/partner-api.ts";
import { type TraceHeaders, traceIn } from "../services/shared/trace.ts";
import { Chance } from "./failures.ts";
import { type Address, idempotencyToken, orderFilter, type Simulator, serve } from "./http-server.ts";
import { keepTrying } from "./keep-trying.ts";
import { RecordBook } from "./record-book.ts";

/** A cancellation that overtakes its ticket leaves one with no more than an order's id. */
type Ticket = Partial<TicketRequest> & {
  token: string;
  orderId: string;
  receivedAtMs: number;
  state: "open" | "finished" | "refused" | "ignored" | "cancelled";
  trace?: TraceHeaders;
};

/** The part of the platform's API that a restaurant uses. */
type OrderApi = {
  acceptOrder(ctx: unknown): Promise<void>;
  refuseOrder(ctx: unknown, refusal: Refusal): Promise<void>;
  finishedPreparation(ctx: unknown): Promise<void>;
};
const orders: WorkflowDefinition<"order-workflow", OrderApi> = { name: "order-workflow" };

export interface RestaurantOptions {
  folder: string;
  address?: Address;
  ingressUrl: string;
  ingressToken?: string;
  preparationMs: number;
  chance?: Chance;
}

/** The point of sale of all restaurants. `POST /tickets` cooks once per `idempotency-key`; `GET /tickets` lists them. */
export async function startRestaurant(options: RestaurantOptions): Promise<Simulator> {
  const { folder, address, ingressUrl, preparationMs, chance = new Chance() } = options;
  const tickets = await RecordBook.open<Ticket>(folder);
  const ingress = connect({ url: ingressUrl, headers: bearer(options.ingressToken) });
  const closing = new AbortController();
  const { signal } = closing;
  setMaxListeners(0, signal);

  async function work({ token, orderId, receivedAtMs, trace }: Ticket): Promise<Ticket["state"]> {
    const order = ingress.workflowClient(orders, orderId);
    const call = { signal, headers: trace };
    if (chance.strikes("restaurant-silent", orderId)) return "ignored";
    if (chance.strikes("restaurant-refuses", orderId)) {
      const refusal = { reason: "The kitchen is too busy" };
      await chance.callBack(() => order.refuseOrder(refusal, rpc.opts(call)), "refuse", orderId);
      return "refused";
    }
    await chance.callBack(() => order.acceptOrder(rpc.opts(call)), "accept", orderId);
    await sleep(Math.max(0, receivedAtMs + preparationMs - Date.now()), undefined, { signal });
    if ((await tickets.get(token))?.state === "cancelled") return "cancelled";
    await chance.callBack(() => order.finishedPreparation(rpc.opts(call)), "finish", orderId);
    return "finished";
  }

  function cook(ticket: Ticket): void {
    void keepTrying(`Finishing order ${ticket.orderId}`, signal, async () => {
      const state = await work(ticket).catch((error): Ticket["state"] => {
        const isOrderGone = error instanceof HttpCallError && (error.status === 404 || error.status === 409);
        if (isOrderGone) return "cancelled";
        throw error;
      });
      // Only now, so that a crash repeats the reports rather than losing them.
      await tickets.update(ticket.token, (entry = ticket) => (entry.state === "open" ? { ...entry, state } : entry));
    });
  }

  for (const ticket of await tickets.filter(({ state }) => state === "open")) cook(ticket);

  return serve(
    (app) => {
      app.post("/tickets", async (request, reply) => {
        const token = idempotencyToken(request);
        const trace = traceIn(Object.entries(request.headers));
        const wanted = ticketSchema.parse(request.body);
        const ticket: Ticket = { token, trace, ...wanted, receivedAtMs: Date.now(), state: "open" };
        const { entry, isChanged } = await tickets.update(token, (existing) => existing ?? ticket);
        if (isChanged) cook(entry);
        return reply.code(202).send(entry);
      });
      app.post("/cancellations", async (request) => {
        const token = idempotencyToken(request);
        const blank = { token, ...cancellationSchema.parse(request.body), receivedAtMs: Date.now() };
        return (await tickets.update(token, (existing) => ({ ...(existing ?? blank), state: "cancelled" }))).entry;
      });
      app.get("/tickets", (request) => tickets.filter(orderFilter(request)));
    },
    () => {
      closing.abort();
      return tickets.close();
    },
    address,
  );
}
