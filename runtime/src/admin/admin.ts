import type { FastifyError, FastifyReply } from "fastify";
import type { Logger } from "pino";
import type { Gate } from "../access/gate.ts";
import { addOpenRoutes, guardRoutes } from "../access/open-routes.ts";
import type { Cut } from "../backup/cut.ts";
import type { Registry } from "../catalog/registry.ts";
import { type Api, createApi, refusalOf } from "../http/app.ts";
import { readBody } from "../http/body.ts";
import { textInUtf8 } from "../http/charset.ts";
import { retryHeaders } from "../http/open-requests.ts";
import { limits } from "../limits.ts";
import type { Gateway } from "../node/gateway.ts";
import type { HostingStatus } from "../node/hosting.ts";
import { Refusal } from "../protocol/refusal.ts";
import type { Counters } from "../telemetry/counters.ts";
import { addBackupRoute } from "./backup.ts";
import { addCallRoutes } from "./calls.ts";
import { addConsoleRoutes } from "./console.ts";
import { addDeploymentRoutes } from "./deployments.ts";
import { addInspectionRoutes } from "./inspection.ts";
import { addInvocationRoutes } from "./invocations.ts";
import { addMetricsRoute } from "./metrics.ts";
import { addRuleRoutes } from "./rules.ts";
import { addSagaRoutes } from "./sagas.ts";
import { addScheduleAndPromiseRoutes } from "./schedules-and-promises.ts";
import { addServiceRoutes } from "./services.ts";
import { addSqlRoutes } from "./sql.ts";
import { addStateRoutes } from "./state.ts";
import { addStatePatchRoute } from "./state-patch.ts";
import { addSubscriptionRoutes } from "./subscriptions.ts";
import { addUnsupportedRoutes } from "./unsupported.ts";
import { addValueRoutes } from "./value-edits.ts";
import { versionView, withoutVersion } from "./versions.ts";

declare module "fastify" {
  interface FastifyContextConfig {
    /** The body is passed on as it came, and need not be text. */
    takesBytes?: boolean;
  }
}

interface AdminOptions {
  readonly gateway: Gateway;
  readonly gate: Gate;
  readonly registry: Registry;
  readonly status: () => Promise<HostingStatus>;
  readonly takeCut: () => Promise<Cut>;
  readonly counters: Counters;
  readonly logger: Logger;
  /** Undefined until ingress listens. */
  readonly ingressUrl: () => string | undefined;
}

/** The API for operators. Routes under `/perdure/` are our own, and the rest are those of Restate's admin API. */
export function createAdmin({
  gateway,
  gate,
  registry,
  status,
  counters,
  takeCut,
  logger,
  ingressUrl,
}: AdminOptions): Api {
  function replyError(error: FastifyError | Refusal, _request: unknown, reply: FastifyReply): void {
    const { status, message } = fastifyRefusalOf(error) ?? refusalOf(error, logger);
    reply.code(status).headers(retryHeaders(status)).type("application/json").send({ message, restate_code: null });
  }

  const options = {
    tls: gate.tls,
    bodyLimit: limits.descriptionBytesMax,
    rewriteUrl: ({ url = "/" }: { url?: string }) => withoutVersion(url),
    frameworkErrors: replyError,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: limits.headerBytesMax },
  };
  const watches = new Set<() => void>();
  const api = createApi("admin", options, (app) => {
    guardRoutes(app, gate);
    app.setErrorHandler(replyError);
    app.setNotFoundHandler(({ method, url }) => {
      throw new Refusal(404, `no route ${method} ${url} on the admin port`);
    });
    // Each route parses its own body, so that an empty one is no fault where none is needed.
    app.removeAllContentTypeParsers();
    app.addContentTypeParser("application/json", (_request, _payload, done) => done(null));
    const bodies = { bytes: 0 };
    app.addHook("preValidation", async (request, reply) => {
      const contentType = request.headers["content-type"];
      const { takesBytes } = request.routeOptions.config;
      if ((contentType === undefined && !takesBytes) || request.method === "GET") return;
      const body = await readBody(request.raw, reply.raw, request.routeOptions.bodyLimit, bodies);
      request.body = takesBytes ? body : textInUtf8(body, contentType);
    });

    addOpenRoutes(app, (open) => {
      open.get("/health", (_request, reply) => {
        if (!gateway.isReady()) throw new Refusal(503, "the runtime cannot serve calls now");
        reply.send();
      });
    });
    app.get("/version", () => versionView(ingressUrl()));
    app.get("/perdure/cluster", () => status());
    addMetricsRoute(app, { counters, gateway, status });
    addConsoleRoutes(app);
    addBackupRoute(app, takeCut, logger);
    addDeploymentRoutes(app, gateway.catalog, registry);
    addServiceRoutes(app, gateway.catalog, registry, ingressUrl);
    addInvocationRoutes(app, gateway);
    addRuleRoutes(app, gateway.catalog, registry);
    addUnsupportedRoutes(app);
    addSubscriptionRoutes(app, gateway);
    addSagaRoutes(app, gateway);
    addScheduleAndPromiseRoutes(app, gateway);
    addStatePatchRoute(app, gateway);
    addStateRoutes(app, gateway, logger);
    addInspectionRoutes(app, gateway, watches, logger);
    app.register(async (anyContent) => {
      anyContent.addContentTypeParser("*", (_request, _payload, done) => done(null));
      addCallRoutes(anyContent, gateway);
      addValueRoutes(anyContent, gateway);
    });
    addSqlRoutes(app, gateway);
  });
  return {
    listen: api.listen,
    close() {
      for (const end of watches) end();
      return api.close();
    },
  };
}

function fastifyRefusalOf(error: FastifyError | Refusal): Refusal | undefined {
  if (error instanceof Refusal || error.statusCode === undefined || error.statusCode >= 500) return undefined;
  if (error.statusCode === 415) return new Refusal(415, "the request body must have content-type application/json");
  return new Refusal(error.statusCode, error.message);
}
