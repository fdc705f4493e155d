import type { FastifyInstance } from "fastify";
import type { MetricSources } from "../telemetry/metrics.ts";

export function addMetricsRoute(app: FastifyInstance, sources: MetricSources): void {
  let scraper: Promise<() => Promise<string>> | undefined;
  app.get("/metrics", async (_request, reply) => {
    scraper ??= import("../telemetry/metrics.ts").then(({ createScraper }) => createScraper(sources));
    const text = await (await scraper)();
    return reply.type("text/plain; version=0.0.4; charset=utf-8").send(text);
  });
}
