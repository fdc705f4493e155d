import type { Source } from "../catalog/subscriptions.ts";
import { homeOf, numbersBelow, readRow, type TopicParts } from "./parts.ts";

/**
 * Where a subscription that skips old records begins, by topic partition. All partitions are settled at once, so
 * that one which is added later, or a topic which is created later, is read from its start.
 */
export async function startsOf(parts: TopicParts, { id, cluster, topic }: Source): Promise<readonly number[]> {
  const home = homeOf(parts, id, 0);
  const chosen = (await readRow(parts, home, id))?.starts;
  if (chosen) return chosen;
  const broker = await parts.clusters.broker(cluster);
  const topicPartitions = numbersBelow((await broker.describeTopic(topic))?.partitionCount ?? 0);
  const offsets = await Promise.all(topicPartitions.map(async (number) => (await broker.offsets(topic, number)).end));
  return parts.partitions.ask(home, { type: "chooseStarts", subscriptionId: id, offsets });
}
