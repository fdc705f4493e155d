import fastify, { type FastifyInstance, type FastifyRequest } from "fastify";
import { z } from "zod";

export interface Simulator {
  url: string;
  stop(): Promise<void>;
}

export interface Address {
  host: string;
  port: number;
}

/** Serves by default on a loopback port that the system picks. `release` runs after a stop or a failed start. */
export async function serve(
  addRoutes: (app: FastifyInstance) => void,
  release: () => Promise<void>,
  address: Address = { host: "127.0.0.1", port: 0 },
): Promise<Simulator> {
  const app = fastify({ forceCloseConnections: true });
  app.setErrorHandler((error, _request, reply) =>
    error instanceof z.ZodError ? reply.code(400).send({ message: z.prettifyError(error) }) : reply.send(error),
  );
  app.get("/health", () => ({ status: "ok" }));
  addRoutes(app);
  const stop = (): Promise<void> => app.close().finally(release);
  try {
    return { url: await app.listen({ ...address }), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

const headersSchema = z.object({ "idempotency-key": z.string().min(1) });
const querySchema = z.object({ orderId: z.string().optional() });

export function idempotencyToken(request: FastifyRequest): string {
  return headersSchema.parse(request.headers)["idempotency-key"];
}

/** Matches what `?orderId=` asks for, or everything without it. */
export function orderFilter(request: FastifyRequest): (entry: { orderId: string }) => boolean {
  const { orderId } = querySchema.parse(request.query);
  return (entry) => orderId === undefined || entry.orderId === orderId;
}
