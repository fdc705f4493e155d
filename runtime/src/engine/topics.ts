/** The runtime's own topics. A record lives in the partition of its key, as does the object that it is meant for. */
import { admit } from "./admission.ts";
import { count } from "./counters.ts";
import type { Decision } from "./decision.ts";
import type { Subscriber } from "./environment.ts";
import { counter, seriesKey } from "./keys.ts";
import type { StoredRecord, TopicRecord } from "./state.ts";

const recordsPerTurn = 256;

export function publish(decision: Decision, topic: string, { key, value, headers }: TopicRecord): void {
  const { state, nowMs } = decision;
  if (count(state, counter.topicFirst(topic)) === count(state, counter.topicEnd(topic))) {
    trimAfter(decision, topic, nowMs);
  }
  decision.emit({ type: "recordPublished", topic, record: { key, value, headers, atMs: nowMs } });
  for (const subscriber of decision.environment.deployed.subscribers(topic)) feed(decision, subscriber);
}

/**
 * Hands a subscription its next records, and returns whether more are ready. Its cursor moves in the decision that
 * makes the invocations, so each record is handled once. A new subscription starts at the oldest record kept.
 */
export function feed(decision: Decision, subscriber: Subscriber): boolean {
  const { state, environment } = decision;
  const { id, topic, service, handler } = subscriber;
  const topicPartition = state.partition;
  const kind = environment.deployed.handler(service, handler)?.kind;
  if (kind === undefined) return false;
  const first = Math.max(count(state, counter.cursor(id, topicPartition)), count(state, counter.topicFirst(topic)));
  const topicEnd = count(state, counter.topicEnd(topic));
  const end = Math.min(topicEnd, first + recordsPerTurn);
  for (let offset = first; offset < end; offset++) {
    const record = recordAt(decision, topic, offset);
    const target = { service, handler, key: kind === "service" ? "" : record.key };
    const headers = [...record.headers, ...recordHeaders(id, topicPartition, offset, record)];
    const admission = admit(
      environment,
      { target, input: record.value, headers },
      { source: { by: "subscription", id }, nowMs: decision.nowMs, freeSlot: state.partition, startAtMs: 0 },
    );
    if ("code" in admission) throw new Error(`A stored record of ${topic} is invalid: ${admission.message}`);
    decision.post({ type: "invoke", admission });
  }
  if (end > first) decision.emit({ type: "cursorMoved", subscriptionId: id, topicPartition, offset: end });
  return end < topicEnd;
}

export function trimTopic(decision: Decision, topic: string): void {
  const { state, environment, nowMs } = decision;
  const oldFirst = count(state, counter.topicFirst(topic));
  const end = count(state, counter.topicEnd(topic));
  const stop = Math.min(end, oldFirst + recordsPerTurn);
  let first = oldFirst;
  while (first < stop && recordAt(decision, topic, first).atMs + environment.topicRetentionMs <= nowMs) first++;
  if (first > oldFirst) decision.emit({ type: "topicTrimmed", topic, first });
  if (first < end) trimAfter(decision, topic, recordAt(decision, topic, first).atMs);
}

/** The headers that Restate gives a record from Kafka, so that a handler runs the same with or without a broker. */
function recordHeaders(id: string, partition: number, offset: number, record: StoredRecord): [string, string][] {
  return [
    ["restate.subscription.id", id],
    ["kafka.partition", String(partition)],
    ["kafka.offset", String(offset)],
    ["kafka.timestamp", String(record.atMs)],
    ["kafka.key", Buffer.from(record.key).toString("base64url")],
  ];
}

function trimAfter(decision: Decision, topic: string, oldestAtMs: number): void {
  const dueMs = oldestAtMs + decision.environment.topicRetentionMs;
  decision.setTimer(Math.ceil(dueMs / 1000) * 1000, { type: "trimTopic", topic });
}

function recordAt({ state }: Decision, topic: string, offset: number): StoredRecord {
  const record = state.topicRecords.get(seriesKey(topic, offset));
  if (record === undefined) throw new Error(`Record ${offset} of the topic ${topic} is missing`);
  return record;
}
