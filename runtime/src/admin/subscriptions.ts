import type { FastifyInstance } from "fastify";
import { parseJsonBody } from "../http/body.ts";
import type { Gateway } from "../node/gateway.ts";
import { Refusal } from "../protocol/refusal.ts";
import { queryParameter } from "./parameters.ts";

interface SubscriptionView {
  readonly id: string;
  readonly source: string;
  readonly sink: string;
  readonly options: Readonly<Record<string, string>>;
}

export function addSubscriptionRoutes(app: FastifyInstance, { catalog }: Gateway): void {
  app.get("/subscriptions", (request) => {
    const source = queryParameter(request, "source");
    const sink = queryParameter(request, "sink");
    const matching = catalog
      .subscriptions()
      .filter((one) => (source === undefined || one.source === source) && (sink === undefined || one.sink === sink));
    return { subscriptions: matching.map(viewOf) };
  });

  app.post<{ Body: Buffer | undefined }>("/subscriptions", async (request, reply) => {
    const { newSubscription } = await import("./bodies.ts");
    const { source, sink, options } = parseJsonBody(request.body, newSubscription);
    const [option] = Object.keys(options ?? {});
    if (option !== undefined)
      throw new Refusal(400, `the subscription option '${option}' is not supported: leave it out`);
    const subscription = await catalog.subscribe({ source, sink, options: options ?? undefined });
    return reply.code(201).header("location", `/subscriptions/${subscription.id}`).send(viewOf(subscription));
  });

  app.get<{ Params: { id: string } }>("/subscriptions/:id", ({ params }) => {
    const subscription = catalog.subscriptions().find(({ id }) => id === params.id);
    if (subscription === undefined) throw notFound(params.id);
    return viewOf(subscription);
  });

  app.delete<{ Params: { id: string } }>("/subscriptions/:id", async ({ params }, reply) => {
    if (!(await catalog.unsubscribe(params.id))) throw notFound(params.id);
    return reply.code(202).send();
  });
}

function viewOf({ id, source, sink, options }: SubscriptionView): SubscriptionView {
  return { id, source, sink, options };
}

function notFound(id: string): Refusal {
  return new Refusal(404, `subscription '${id}' not found`);
}
