import type { FastifyInstance } from "fastify";
import { parseJsonBody } from "../http/body.ts";
import type { Gateway } from "../node/gateway.ts";
import { Refusal } from "../protocol/refusal.ts";
import { Queries } from "../sql/queries.ts";

const contentTypes = { json: "application/json", arrow: "application/vnd.apache.arrow.stream" };

export function addSqlRoutes(app: FastifyInstance, gateway: Gateway): void {
  const queries = new Queries(gateway);
  app.addHook("onClose", async () => queries.stop());
  app.post<{ Body: Buffer | undefined }>("/query", async (request, reply) => {
    const controller = new AbortController();
    reply.raw.once("close", () => controller.abort(new Refusal(400, "the client hung up")));
    const { z } = await import("zod");
    const { query } = parseJsonBody(request.body, z.object({ query: z.string() }));
    const format = request.headers.accept?.includes("application/json") ? "json" : "arrow";
    const { buffer, byteOffset, length } = await queries.run(query, format, controller);
    return reply.type(contentTypes[format]).send(Buffer.from(buffer, byteOffset, length));
  });
}
