/** The object through which handlers publish. A send reaches it only once the sender has committed, and in order. */
import type { Logger } from "pino";
import { recordIdHeader } from "../engine/delivery.ts";
import type { TopicRecord } from "../engine/state.ts";
import type { Bytes } from "../protocol/journal.ts";
import { overloadedStatus, Refusal } from "../protocol/refusal.ts";
import { handlers, type ObjectContext, object, PauseError, serde, TerminalError } from "../sdk/common.ts";
import { UnknownCluster } from "../topics/clusters.ts";

export interface PublishingParts {
  publish(cluster: string, topic: string, record: TopicRecord): Promise<void>;
  readonly logger: Logger;
}

const address = /^(?:(?<cluster>[^/]+):)?(?<topic>[^/:]*)\/(?<key>.*)$/s;

export function publishing({ publish, logger }: PublishingParts): unknown {
  async function produce(ctx: ObjectContext, value: Bytes | null): Promise<void> {
    const { cluster = "default", topic, key } = address.exec(ctx.key)?.groups ?? {};
    const { id, headers: given, attemptHeaders } = ctx.request();
    // In process, the attempt's only headers are those of its trace.
    const trace = attemptHeaders as ReadonlyMap<string, string>;
    // A handler that passes on the headers of a record must not pass on its id.
    const headers = [...new Map([...given, ...trace]).set(recordIdHeader, id)];
    await ctx.run("produce", async () => {
      try {
        if (topic === undefined || key === undefined) throw new Refusal(400, "the key is not like <topic>/<key>");
        await publish(cluster, topic, { key, value, headers });
      } catch (error) {
        if (!(error instanceof Refusal) || error.status >= 500 || error.status === overloadedStatus) throw error;
        const message = `cannot publish to '${ctx.key}': ${error.message}`;
        logger.error(`Invocation ${id} ${message}`);
        // The sender has committed, so a record that an operator could still get into its topic is not given up.
        const canBeMended = error.status === 413 || error instanceof UnknownCluster;
        throw canBeMended ? new PauseError(message) : new TerminalError(message, { errorCode: error.status });
      }
    });
  }

  const raw = { input: serde.binary };
  return object({
    name: "perdure.topics",
    handlers: {
      publish: handlers.object.exclusive(raw, (ctx: ObjectContext, value: Uint8Array) => produce(ctx, value)),
      tombstone: handlers.object.exclusive(raw, (ctx: ObjectContext) => produce(ctx, null)),
    },
    options: {
      ingressPrivate: true,
      // The record is in its topic by then, and need not be kept twice.
      journalRetention: 0,
      retryPolicy: { initialInterval: 100, maxInterval: 5000, maxAttempts: 2 ** 31 - 1, onMaxAttempts: "pause" },
    },
  });
}
