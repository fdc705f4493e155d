import { checkTopicName } from "../catalog/subscriptions.ts";
import { keyFault, tooLarge } from "../engine/admission.ts";
import { entryBytes } from "../engine/journal.ts";
import { slotOfKey } from "../engine/routing.ts";
import type { TopicRecord } from "../engine/state.ts";
import type { Broker } from "../kafka/broker.ts";
import { limits } from "../limits.ts";
import { check } from "../node/refusals.ts";
import type { TopicParts } from "./parts.ts";
import { Producer } from "./producer.ts";

/** Room in a request for the headers that a subscription adds to a record. */
const recordHeadersBytes = 2 * limits.keyBytesMax;

/** Puts records into topics, wherever those are. */
export class Publisher {
  readonly #parts: TopicParts;
  readonly #producers = new Map<Broker, Producer>();

  constructor(parts: TopicParts) {
    this.#parts = parts;
  }

  /** Resolves when the record is durable. */
  async publish(cluster: string, topic: string, record: TopicRecord): Promise<void> {
    const { clusters, partitions, partitionCount, clock } = this.#parts;
    checkTopicName(topic);
    clusters.checkTopic(cluster, topic);
    check(keyFault("the record's key", record.key));
    const bytes = entryBytes({ type: "input", value: record.value ?? new Uint8Array(), headers: record.headers });
    check(tooLarge("the record", bytes, limits.payloadBytesMax - recordHeadersBytes));
    if (clusters.isInLog(cluster)) {
      return partitions.ask(slotOfKey(record.key) % partitionCount, { type: "publish", topic, record });
    }
    const broker = await clusters.broker(cluster);
    const producer = this.#producers.get(broker) ?? new Producer(broker, clock, partitionCount);
    this.#producers.set(broker, producer);
    return producer.produce(topic, record);
  }
}
