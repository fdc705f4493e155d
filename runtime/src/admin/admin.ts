import type { FastifyError, FastifyReply } from "fastify";
import type { Logger } from "pino";
import { type Api, createApi, refusalOf } from "../http/app.ts";
import { limits } from "../limits.ts";
import type { Gateway } from "../node/gateway.ts";
import { Refusal } from "../protocol/refusal.ts";
import { addStateRoutes } from "./state.ts";
import { addSubscriptionRoutes } from "./subscriptions.ts";

/** The API for operators. Routes under `/perdure/` are our own, and the rest are those of Restate's admin API. */
export function createAdmin(gateway: Gateway, logger: Logger): Api {
  function replyError(error: FastifyError | Refusal, _request: unknown, reply: FastifyReply): void {
    const { status, message } = fastifyRefusalOf(error) ?? refusalOf(error, logger);
    reply.code(status).type("application/json").send({ message, restate_code: null });
  }

  const options = {
    bodyLimit: limits.descriptionBytesMax,
    frameworkErrors: replyError,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: limits.headerBytesMax },
  };
  return createApi("admin", options, (app) => {
    app.setErrorHandler(replyError);
    app.setNotFoundHandler(({ method, url }) => {
      throw new Refusal(404, `no route ${method} ${url} on the admin port`);
    });
    // Each route parses its own body, so that an empty one is no fault where none is needed.
    app.removeAllContentTypeParsers();
    app.addContentTypeParser("application/json", { parseAs: "buffer" }, (_request, body, done) => done(null, body));

    app.get("/health", (_request, reply) => {
      if (!gateway.isReady()) throw new Refusal(503, "the runtime cannot serve calls now");
      reply.send();
    });
    addSubscriptionRoutes(app, gateway);
    addStateRoutes(app, gateway, logger);
  });
}

function fastifyRefusalOf(error: FastifyError | Refusal): Refusal | undefined {
  if (error instanceof Refusal || error.statusCode === undefined || error.statusCode >= 500) return undefined;
  if (error.statusCode === 415) return new Refusal(415, "the request body must have content-type application/json");
  return new Refusal(error.statusCode, error.message);
}
