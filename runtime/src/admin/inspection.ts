/** The routes through which the console and the command line see. Their code is loaded on first use. */
import { PassThrough, Readable } from "node:stream";
import type { FastifyInstance, FastifyRequest } from "fastify";
import type { Logger } from "pino";
import { refusalOf } from "../http/app.ts";
import { limits } from "../limits.ts";
import type { Gateway } from "../node/gateway.ts";
import { Refusal } from "../protocol/refusal.ts";
import { readInvocation } from "./invocations.ts";
import { hangUpSignal, limitParameter, queryParameter, wholeNumber } from "./parameters.ts";
import { addressOf, type ByService, requireStateful } from "./state.ts";

interface ById {
  Params: { id: string };
}

/** `watches` holds a way to end each open watch, which the server would otherwise wait for when it stops. */
export function addInspectionRoutes(
  app: FastifyInstance,
  gateway: Gateway,
  watches: Set<() => void>,
  logger: Logger,
): void {
  app.get("/perdure/invocations", async (request) =>
    (await import("./invocation-search.ts")).invocationPage(gateway, request),
  );

  app.get<ById>("/perdure/invocations/:id", async (request) => {
    const from = wholeNumber("from", queryParameter(request, "from")) ?? 0;
    const limit = limitParameter(request, 200);
    const { detailOf } = await import("./invocation-detail.ts");
    return detailOf(gateway, await readInvocation(gateway, request.params.id), from, limit);
  });

  app.get<ById>("/perdure/invocations/:id/tree", async ({ params }) =>
    (await import("./call-tree.ts")).callTreeOf(gateway, await readInvocation(gateway, params.id)),
  );

  app.get<ById>("/perdure/invocations/:id/journal", async ({ params }, reply) => {
    const { exportJournal } = await import("./invocation-detail.ts");
    const parts = exportJournal(gateway, await readInvocation(gateway, params.id));
    return reply.type("application/json").send(Readable.from(parts, { objectMode: false }));
  });

  app.get<ByService>("/perdure/objects/:service", async (request) => {
    requireStateful(gateway, request.params.service);
    return (await import("./history.ts")).objectPage(gateway, request.params.service, request);
  });

  app.get<ByService>("/perdure/history/:service", async (request, reply) => {
    const address = addressOf(gateway, request);
    const signal = hangUpSignal(reply);
    return (await import("./history.ts")).historyPage(gateway, address, request, signal);
  });

  app.get<ByService>("/perdure/watch/:service", { exposeHeadRoute: false }, (request, reply) => {
    const address = addressOf(gateway, request);
    const after = resumePoint(request);
    if (watches.size >= limits.watchesMax) {
      throw new Refusal(429, `${watches.size} watches are open on this node, which is the limit`);
    }
    const stream = new PassThrough();
    const over = new AbortController();
    const end = (): void => over.abort();
    watches.add(end);
    stream.once("close", end);
    // The last header keeps proxies from holding events back.
    reply.headers({ "content-type": "text/event-stream", "cache-control": "no-store", "x-accel-buffering": "no" });
    reply.send(stream);
    import("./watch.ts")
      .then(({ writeWatch }) => writeWatch(gateway, address, after, stream, over.signal))
      .then(
        () => stream.end(),
        (error: unknown) => stream.destroy(refusalOf(error, logger)),
      )
      .finally(() => watches.delete(end));
  });
}

/** A browser that reconnects keeps the URL and adds the header, which is therefore the later of the two. */
function resumePoint(request: FastifyRequest): number | undefined {
  const header = request.headers["last-event-id"];
  return header ? wholeNumber("Last-Event-ID", String(header)) : wholeNumber("after", queryParameter(request, "after"));
}
