/** The runtime's own topics. A record lives in the partition of its key, as does the object that it is meant for. */
import { count } from "./counters.ts";
import type { Decision } from "./decision.ts";
import { deliver, gapReason, keepUndeliverable } from "./delivery.ts";
import type { Subscriber } from "./environment.ts";
import { counter, seriesKey } from "./keys.ts";
import type { StoredRecord, TopicRecord } from "./state.ts";

const recordsPerTurn = 256;

export function publish(decision: Decision, topic: string, { key, value, headers }: TopicRecord): void {
  const { state, nowMs } = decision;
  if (count(state, counter.topicFirst(topic)) === count(state, counter.topicEnd(topic))) {
    trimAfter(decision, topic, nowMs);
  }
  const subscribers = decision.environment.deployed.subscribers(topic);
  // First, or one that skips old records and begins only now would take this one for old.
  for (const subscriber of subscribers) cursorOf(decision, subscriber);
  decision.emit({ type: "recordPublished", topic, record: { key, value, headers, atMs: nowMs } });
  for (const subscriber of subscribers) feed(decision, subscriber);
}

/**
 * Hands a subscription its next records, and returns whether more are ready. Its cursor moves in the decision that
 * makes the invocations, so each record is handled once. There is no backpressure: an invocation waits on the same
 * disk as its record, and unlike the record it does not expire.
 */
export function feed(decision: Decision, subscriber: Subscriber): boolean {
  const { state, environment } = decision;
  const { id: subscriptionId, topic, service, handler } = subscriber;
  const topicPartition = state.partition;
  const cursor = cursorOf(decision, subscriber);
  const kind = environment.deployed.handler(service, handler)?.kind;
  if (cursor === undefined || kind === undefined) return false;
  const first = Math.max(cursor, count(state, counter.topicFirst(topic)));
  if (first > cursor) {
    keepUndeliverable(decision, subscriptionId, { reason: gapReason(cursor, first), topicPartition, offset: cursor });
  }
  const topicEnd = count(state, counter.topicEnd(topic));
  const end = Math.min(topicEnd, first + recordsPerTurn);
  for (let offset = first; offset < end; offset++) {
    const { key, value, headers, atMs } = recordAt(decision, topic, offset);
    deliver(decision, subscriber, kind, topicPartition, { key, value, headers, offset, timestampMs: atMs });
  }
  if (end > cursor) decision.emit({ type: "logCursorMoved", subscriptionId, offset: end });
  return end < topicEnd;
}

/** Begins a subscription that is new here. Undefined for one that was deleted. */
function cursorOf(decision: Decision, { id, topic, skipsOld }: Subscriber): number | undefined {
  const { state } = decision;
  const row = state.subscriptions.get(id);
  if (row?.forgotten || row?.logCursor !== undefined) return row.logCursor;
  const offset = count(state, skipsOld ? counter.topicEnd(topic) : counter.topicFirst(topic));
  decision.emit({ type: "logCursorMoved", subscriptionId: id, offset });
  return offset;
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

function trimAfter(decision: Decision, topic: string, oldestAtMs: number): void {
  const dueMs = oldestAtMs + decision.environment.topicRetentionMs;
  decision.setTimer(Math.ceil(dueMs / 1000) * 1000, { type: "trimTopic", topic });
}

function recordAt({ state }: Decision, topic: string, offset: number): StoredRecord {
  const record = state.topicRecords.get(seriesKey(topic, offset));
  if (record === undefined) throw new Error(`Record ${offset} of the topic ${topic} is missing`);
  return record;
}
