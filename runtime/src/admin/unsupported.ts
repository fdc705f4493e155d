import type { FastifyInstance } from "fastify";
import { Refusal } from "../protocol/refusal.ts";

const reasons = {
  "/cluster-health": "there is no metadata cluster to report on, so use /health",
  "/kafka-clusters": "brokers are named when the server starts, not through the admin API",
  "/vqueues": "pause and resume single invocations, or limit a scope with /limits/rules",
  "/openapi": "only services have an OpenAPI document, at /services/{service}/openapi",
  "/v1": "the versions of the admin API are 2 to 4",
};

/** Routes of Restate that have no meaning here. They say so, since a 404 would look like a mistyped path. */
export function addUnsupportedRoutes(app: FastifyInstance): void {
  for (const [path, reason] of Object.entries(reasons)) {
    const refuse = (): never => {
      throw new Refusal(501, `Perdure does not support ${path}: ${reason}`);
    };
    app.all(path, refuse);
    app.all(`${path}/*`, refuse);
  }
}
