import { isDeepStrictEqual } from "node:util";
import { connect, HttpCallError, rpc } from "@restatedev/restate-sdk-clients";
import type { FastifyInstance } from "fastify";
import { TerminalError } from "perdure";
import { z } from "zod";
import type { OrderWorkflow } from "../../services/order-workflow/index.ts";
import { priceOrder } from "../../services/order-workflow/pricing.ts";
import { bearer } from "../../services/shared/bearer.ts";
import { restaurants } from "../../services/shared/menu.ts";
import { ORDER_LIMITS, type Order, type OrderView, orderSchema, TEST_CARDS } from "../../services/shared/order.ts";
import { traceIn } from "../../services/shared/trace.ts";
import { validate } from "../../services/shared/validate.ts";
import type { Catalog } from "./api-types.ts";

const INGRESS_TIMEOUT_MS = 5000;

const catalog: Catalog = { restaurants, cards: TEST_CARDS, quantityMax: ORDER_LIMITS.quantityMax };
// Whoever knows an order's id may follow it, so the shop deals only in ids that cannot be guessed.
const orderIdSchema = z.uuid();
const checkoutSchema = orderSchema.omit({ id: true });

type OrderRoute = { Params: { id: string } };

type Headers = readonly (readonly [name: string, value: string])[];

/** Runs `work` in a span below the one that `headers` name, and gives it the headers that name the new span. */
export type InSpan = <Result>(
  name: string,
  headers: Headers,
  work: (headers: Headers) => Promise<Result>,
) => Promise<Result>;

const passThrough: InSpan = (_name, headers, work) => work(headers);

const httpError = (statusCode: number, message: string): Error => Object.assign(new Error(message), { statusCode });

/** The browser may safely repeat any request that ends in a 503. */
function unavailable(cause: unknown): never {
  const reason = cause instanceof HttpCallError ? `answered with ${cause.status}` : "is not answering";
  throw httpError(503, `The order service ${reason}. Try again shortly.`);
}

export function addApiRoutes(
  server: FastifyInstance,
  ingressUrl: string,
  ingressToken?: string,
  inSpan = passThrough,
): void {
  const ingress = connect({ url: ingressUrl, headers: bearer(ingressToken) });
  const workflow = (id: string) => ingress.workflowClient<OrderWorkflow>({ name: "order-workflow" }, id);
  const readOrder = (id: string): Promise<OrderView | null> =>
    Promise.resolve(workflow(id).getOrder(rpc.opts({ timeout: INGRESS_TIMEOUT_MS }))).catch(unavailable);

  async function wasSubmitted(id: string): Promise<boolean> {
    try {
      await workflow(id).workflowOutput(rpc.opts({ timeout: INGRESS_TIMEOUT_MS }));
      return true;
    } catch (error) {
      // 400 is the result of a malformed order that was sent straight to ingress.
      return error instanceof HttpCallError && [400, 404].includes(error.status) ? false : unavailable(error);
    }
  }

  server.get("/api/catalog", async () => catalog);

  // The browser chooses the id and a workflow runs once per id, so a repeated checkout makes no second order.
  server.put<OrderRoute>("/api/orders/:id", async (request, reply) => {
    const order = parseOrder(request.params.id, request.body);
    const { status } = await inSpan(
      "PUT /api/orders/:id",
      Object.entries(traceIn(Object.entries(request.headers)) ?? {}),
      (trace) =>
        workflow(order.id)
          .workflowSubmit(order, rpc.sendOpts({ timeout: INGRESS_TIMEOUT_MS, headers: Object.fromEntries(trace) }))
          .catch(unavailable),
    );
    const earlier = status === "PreviouslyAccepted" ? await readOrder(order.id) : null;
    if (earlier && !isSameOrder(earlier, order)) {
      throw httpError(409, `The order ${order.id} was already placed, with other contents`);
    }
    return reply.code(202).send({ id: order.id });
  });

  server.get<OrderRoute>("/api/orders/:id", async ({ params: { id } }, reply) => {
    if (orderIdSchema.safeParse(id).success) {
      const order = await readOrder(id);
      if (order) return order;
      if (await wasSubmitted(id)) return reply.code(202).send(null);
    }
    throw httpError(404, `There is no order ${JSON.stringify(id)}`);
  });
}

/** Applies the workflow's own checks, since a submitted order that fails them has nobody left to tell. */
function parseOrder(id: string, body: unknown): Order {
  try {
    const order = { ...validate("order", checkoutSchema, body), id: validate("order id", orderIdSchema, id) };
    priceOrder(order);
    return order;
  } catch (error) {
    throw error instanceof TerminalError ? httpError(400, error.message) : error;
  }
}

function isSameOrder(placed: OrderView, order: Order): boolean {
  const products = placed.lines.map(({ productId, quantity }) => ({ productId, quantity }));
  return (
    placed.restaurant.id === order.restaurantId &&
    placed.deliveryDelay === order.deliveryDelay &&
    isDeepStrictEqual(placed.deliveryLocation, order.deliveryLocation) &&
    isDeepStrictEqual(products, order.products)
  );
}
