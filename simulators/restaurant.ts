import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { connect, HttpCallError, rpc, type WorkflowDefinition } from "@restatedev/restate-sdk-clients";
import { z } from "zod";
import { bearer } from "../services/shared/bearer.ts";
import { type TraceHeaders, traceIn } from "../services/shared/trace.ts";
import { type Address, idempotencyToken, orderFilter, type Simulator, serve } from "./http-server.ts";
import { keepTrying } from "./keep-trying.ts";
import { RecordBook } from "./record-book.ts";

const ticketSchema = z.object({
  orderId: z.string().min(1),
  restaurantId: z.string(),
  items: z.array(z.object({ productId: z.string(), quantity: z.int().positive() })),
});

type Ticket = z.infer<typeof ticketSchema> & {
  token: string;
  acceptedAtMs: number;
  finished: boolean;
  trace?: TraceHeaders;
};

/** The part of the platform's API that a restaurant uses. */
type OrderApi = { finishedPreparation(ctx: unknown): Promise<void> };
const orders: WorkflowDefinition<"order-workflow", OrderApi> = { name: "order-workflow" };

export interface RestaurantOptions {
  folder: string;
  address?: Address;
  ingressUrl: string;
  ingressToken?: string;
  preparationMs: number;
}

/** The point of sale of all restaurants. `POST /tickets` cooks once per `idempotency-key`; `GET /tickets` lists them. */
export async function startRestaurant(options: RestaurantOptions): Promise<Simulator> {
  const { folder, address, ingressUrl, preparationMs } = options;
  const tickets = await RecordBook.open<Ticket>(folder);
  const ingress = connect({ url: ingressUrl, headers: bearer(options.ingressToken) });
  const closing = new AbortController();
  const { signal } = closing;
  setMaxListeners(0, signal);

  function cook(ticket: Ticket): void {
    void keepTrying(`Finishing order ${ticket.orderId}`, signal, async () => {
      await sleep(Math.max(0, ticket.acceptedAtMs + preparationMs - Date.now()), undefined, { signal });
      try {
        await ingress
          .workflowClient(orders, ticket.orderId)
          .finishedPreparation(rpc.opts({ signal, headers: ticket.trace }));
      } catch (error) {
        const isUnknownOrder = error instanceof HttpCallError && error.status === 404;
        if (!isUnknownOrder) throw error;
      }
      // Only now, so that a crash repeats the report rather than losing it.
      await tickets.put(ticket.token, { ...ticket, finished: true });
    });
  }

  for (const ticket of await tickets.filter(({ finished }) => !finished)) cook(ticket);

  return serve(
    (app) => {
      app.post("/tickets", async (request, reply) => {
        const token = idempotencyToken(request);
        const trace = traceIn(Object.entries(request.headers));
        const ticket = { token, trace, ...ticketSchema.parse(request.body), acceptedAtMs: Date.now(), finished: false };
        const { entry, isNew } = await tickets.addOnce(token, ticket);
        if (isNew) cook(entry);
        return reply.code(202).send(entry);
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
