import fastify, { type FastifyInstance, type FastifyRequest } from "fastify";
import { z } from "zod";

export interface Simulator {
  url: string;
  stop(): Promise<void>;
}

/** Serves on a loopback port that the system picks. `release` runs after the server has stopped or failed to start. */
export async function serve(
  addRoutes: (app: FastifyInstance) => void,
  release: () => Promise<void>,
): Promise<Simulator> {
  const app = fastify({ forceCloseConnections: true });
  app.setErrorHandler((error, _request, reply) =>
    error instanceof z.ZodError ? reply.code(400).send({ message: z.prettifyError(error) }) : reply.send(error),
  );
  addRoutes(app);
  const stop = (): Promise<void> => app.close().finally(release);
  try {
    return { url: await app.listen({ host: "127.0.0.1", port: 0 }), stop };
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
