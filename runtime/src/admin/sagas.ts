import type { FastifyInstance } from "fastify";
import { type DeadLetter, deadLetters } from "../libraries/saga/dead-letters.ts";
import type { Gateway, ObjectState } from "../node/gateway.ts";
import { Refusal } from "../protocol/refusal.ts";
import type { DeadLetterView } from "./views.ts";

interface ById {
  Params: { id: string };
}

const service = deadLetters.name;
const letterIn = ({ state }: ObjectState): DeadLetter => JSON.parse(new TextDecoder().decode(state.get("letter")));

export function addSagaRoutes(app: FastifyInstance, gateway: Gateway): void {
  const requestTo = (key: string, handler: string) => ({
    target: { service, key, handler },
    input: new Uint8Array(),
    headers: [],
  });

  async function find(id: string): Promise<DeadLetter> {
    for await (const object of gateway.readState(service, id)) return letterIn(object);
    throw new Refusal(404, `dead letter '${id}' not found`);
  }

  /** A closure lives only as long as its invocation. */
  async function canRetry({ call, invocationId }: DeadLetter): Promise<boolean> {
    try {
      return Boolean(call) || (await gateway.output({ by: "id", id: invocationId })) === undefined;
    } catch (error) {
      if (error instanceof Refusal && error.status === 404) return false;
      throw error;
    }
  }

  app.get("/perdure/sagas", async () => {
    const letters: DeadLetterView[] = [];
    for await (const object of gateway.readState(service)) {
      const letter = letterIn(object);
      letters.push({
        id: object.key,
        undo: letter.undo,
        target: letter.target,
        invocation_id: letter.invocationId,
        error: letter.error,
        failed_at: new Date(letter.failedAtMs).toISOString(),
        can_retry: await canRetry(letter),
      });
    }
    return { dead_letters: letters.sort((one, other) => one.failed_at.localeCompare(other.failed_at)) };
  });

  app.post<ById>("/perdure/sagas/:id/retry", async ({ params: { id } }, reply) => {
    const letter = await find(id);
    if (!(await canRetry(letter))) {
      throw new Refusal(
        409,
        `${letter.invocationId} has ended, and its undo with it: undo it by hand, then discard '${id}'`,
      );
    }
    await gateway.send(requestTo(id, "retry"));
    return reply.code(202).send({ retrying: id });
  });

  app.delete<ById>("/perdure/sagas/:id", async ({ params: { id } }) => {
    await find(id);
    await gateway.call(requestTo(id, "discard"));
    return { discarded: id };
  });
}
