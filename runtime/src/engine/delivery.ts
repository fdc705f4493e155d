/** Turning a record into an invocation, the same way whether it comes from Kafka or from the runtime's own log. */
import { limits } from "../limits.ts";
import type { HandlerKind } from "../protocol/handler.ts";
import type { Bytes, Pairs } from "../protocol/journal.ts";
import { admit, tooLarge } from "./admission.ts";
import type { Decision } from "./decision.ts";
import type { Subscriber } from "./environment.ts";
import type { Admission, IncomingRecord, Undeliverable } from "./state.ts";

/** Records of a topic that have the same value in this header are one record, which was produced more than once. */
export const recordIdHeader = "perdure-id";

const noBytes = new Uint8Array();

/** The headers that only the runtime may set, lest a producer pass for it. */
const reservedHeader = /^(?:kafka\.(?:partition|offset|timestamp|key|tombstone)|restate\.subscription\.id)$/;

/** Makes the record's invocation, or else keeps the record with the reason why there is none. */
export function deliver(
  decision: Decision,
  subscriber: Subscriber,
  kind: HandlerKind,
  topicPartition: number,
  record: IncomingRecord,
): void {
  const admission = admitRecord(decision, subscriber, kind, topicPartition, record);
  if (typeof admission !== "string") {
    decision.post({ type: "invoke", admission });
    return;
  }
  const { offset, timestampMs, key, value, headers } = record;
  keepUndeliverable(decision, subscriber.id, {
    reason: admission,
    topicPartition,
    offset,
    record: {
      timestampMs,
      key: key === null ? null : excerpt(Buffer.from(key), limits.keyBytesMax),
      value: value && excerpt(value, limits.undeliverableBytesMax),
      valueBytes: record.uncutBytes ?? value?.length ?? 0,
      headers: firstHeaders(headers),
    },
  });
}

export function keepUndeliverable(decision: Decision, subscriptionId: string, what: Omit<Undeliverable, "atMs">): void {
  const kept = decision.state.subscriptions.get(subscriptionId)?.undeliverable ?? [];
  const sequences = kept.slice(0, Math.max(0, kept.length + 1 - limits.undeliverableRecordsMax));
  if (sequences.length > 0) decision.emit({ type: "undeliverableDropped", subscriptionId, sequences });
  decision.emit({ type: "undeliverableKept", subscriptionId, record: { ...what, atMs: decision.nowMs } });
}

export function gapReason(from: number, before: number): string {
  return `the offsets ${from} to ${before - 1} were removed from the topic before the subscription had passed them`;
}

function admitRecord(
  { environment, state, nowMs }: Decision,
  { id, service, handler }: Subscriber,
  kind: HandlerKind,
  topicPartition: number,
  record: IncomingRecord,
): Admission | string {
  const key = kind === "service" ? "" : record.key;
  if (key === null) return `the record has no key, and '${service}' needs one`;
  if (typeof key !== "string") return `the record's key is not UTF-8, as a key of '${service}' must be`;
  const fault = tooLarge("the record", record.uncutBytes ?? 0, limits.payloadBytesMax);
  if (fault) return fault.message;
  const recordId = kind === "workflow" ? undefined : record.headers.findLast(([name]) => name === recordIdHeader)?.[1];
  const request = {
    target: { service, handler, key },
    input: record.value ?? noBytes,
    headers: headersOf(id, topicPartition, record),
    // Two subscriptions to one handler each get the record, and no caller's idempotency key can stand in its way.
    idempotencyKey: recordId ? `${id}/${recordId}` : undefined,
  };
  const source = { by: "subscription", id } as const;
  const admission = admit(environment, request, { source, nowMs, freeSlot: state.partition, startAtMs: 0 });
  return "code" in admission ? admission.message : admission;
}

/** Apart from `kafka.tombstone`, the added headers are those that Restate gives a record from Kafka. */
function headersOf(id: string, topicPartition: number, record: IncomingRecord): Pairs {
  const headers = record.headers.filter(([name]) => !reservedHeader.test(name));
  headers.push(
    ["restate.subscription.id", id],
    ["kafka.partition", String(topicPartition)],
    ["kafka.offset", String(record.offset)],
    ["kafka.timestamp", String(record.timestampMs)],
  );
  if (record.key !== null) headers.push(["kafka.key", Buffer.from(record.key).toString("base64url")]);
  if (record.value === null) headers.push(["kafka.tombstone", "true"]);
  return headers;
}

/** A copy, so that it does not keep the whole record in memory. */
function excerpt(bytes: Bytes, bytesMax: number): Bytes {
  return Buffer.from(bytes.subarray(0, bytesMax));
}

function firstHeaders(headers: Pairs): Pairs {
  let bytes = 0;
  return headers.filter(([name, value]) => {
    bytes += 1 + name.length + value.length;
    return bytes <= limits.keyBytesMax;
  });
}
