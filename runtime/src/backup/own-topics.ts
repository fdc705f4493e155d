/** What becomes of the topics in a machine's log when it moves to Kafka, where their names mean Kafka's topics. */
import { decodeRow, encodeRow } from "../format/format.ts";
import { tablePrefix } from "../format/store-keys.ts";
import type { Broker } from "../kafka/broker.ts";
import type { EncodedRow } from "../partition/asks.ts";
import { numbersBelow } from "../topics/parts.ts";
import { type Cut, type Manifest, partitionOfKey } from "./cut.ts";

export interface TopicCount {
  readonly topic: string;
  records: number;
  /** Those that a subscription has yet to take, or all if the topic has no subscription. */
  unread: number;
}

/** Reads the whole cut, and gives the topics that hold records. */
export async function countOwnTopics({ manifest, pages }: Cut): Promise<TopicCount[]> {
  const counts = new Map<string, TopicCount>();
  // A partition's subscriptions sort before its records.
  const cursors = new Map<string, number | undefined>();
  for await (const rows of pages) {
    for (const [key, value] of rows) {
      const partition = partitionOfKey(key);
      const subscriptions = tablePrefix(partition, "subscriptions");
      const records = tablePrefix(partition, "topicRecords");
      if (key.startsWith(subscriptions)) cursors.set(key, decodeRow("subscriptions", value).logCursor);
      if (!key.startsWith(records)) continue;
      const slash = key.lastIndexOf("/");
      const topic = key.slice(records.length, slash);
      const offset = Number(key.slice(slash + 1));
      const readers = manifest.subscribers.filter((subscriber) => subscriber.topic === topic);
      const isAwaited = readers.some(({ id, skipsOld }) => {
        const cursor = cursors.get(subscriptions + id);
        return cursor === undefined ? !skipsOld : cursor <= offset;
      });
      const count = counts.get(topic) ?? { topic, records: 0, unread: 0 };
      counts.set(topic, count);
      count.records++;
      if (isAwaited || readers.length === 0) count.unread++;
    }
  }
  return [...counts.values()];
}

/**
 * A subscription that skips old records would choose its start on Kafka some time after the first node is up, and
 * miss what was published until then. This gives the function that writes a start, as of now, into its rows.
 */
export async function pinStarts(broker: Broker, manifest: Manifest): Promise<(row: EncodedRow) => EncodedRow> {
  const startsByKey = new Map<string, number[]>();
  for (const { id, topic } of manifest.subscribers.filter(({ skipsOld }) => skipsOld)) {
    const topicPartitions = numbersBelow((await broker.describeTopic(topic))?.partitionCount ?? 0);
    const starts = await Promise.all(topicPartitions.map(async (number) => (await broker.offsets(topic, number)).end));
    for (const partition of numbersBelow(manifest.partitionCount)) {
      startsByKey.set(tablePrefix(partition, "subscriptions") + id, starts);
    }
  }
  return (row) => {
    const starts = startsByKey.get(row[0]);
    return starts ? [row[0], encodeRow("subscriptions", { ...decodeRow("subscriptions", row[1]), starts })] : row;
  };
}
