/** Kafka's records as the engine takes them, and the partition that each goes to. */
import { isUtf8 } from "node:buffer";
import { entryBytes } from "../engine/journal.ts";
import { slotOfKey } from "../engine/routing.ts";
import type { IncomingRecord } from "../engine/state.ts";
import type { KafkaRecord } from "../kafka/broker.ts";
import { limits } from "../limits.ts";
import type { Bytes } from "../protocol/journal.ts";

/**
 * Groups records by partition, in order. Exactly once rests on every pump choosing the same partition, so the choice
 * follows from the record alone, and not from what is deployed. For an object it is the object's own partition.
 */
export function groupByPartition(
  records: readonly KafkaRecord[],
  partitionCount: number,
): Map<number, IncomingRecord[]> {
  const groups = new Map<number, IncomingRecord[]>();
  for (const original of records) {
    const record = incoming(original);
    const partition = (typeof record.key === "string" ? slotOfKey(record.key) : record.offset) % partitionCount;
    const group = groups.get(partition);
    if (group) group.push(record);
    else groups.set(partition, [record]);
  }
  return groups;
}

/** The records from `start` on that fit one command. */
export function nextChunk(records: readonly IncomingRecord[], start: number, countMax: number): IncomingRecord[] {
  const chunk = records.slice(start, start + countMax);
  let bytes = 0;
  return chunk.filter((record) => {
    const fits = bytes < limits.ingestBytesMax;
    bytes += sizeOf(record);
    return fits;
  });
}

function incoming({ offset, timestampMs, key, value, headers }: KafkaRecord): IncomingRecord {
  const text = key && isUtf8(key) ? asBuffer(key).toString() : key;
  const record = { offset, timestampMs, key: text, value, headers: headers.map(textHeader) };
  const uncutBytes = sizeOf(record);
  if (uncutBytes <= limits.payloadBytesMax) return record;
  const cutKey = key?.subarray(0, limits.keyBytesMax) ?? null;
  const cutValue = value?.subarray(0, limits.undeliverableBytesMax) ?? null;
  const isKeyShort = (key?.length ?? 0) <= limits.keyBytesMax;
  return { offset, timestampMs, key: isKeyShort ? text : cutKey, value: cutValue, headers: [], uncutBytes };
}

/** A handler's headers are text. Other bytes come in base64, under a name that ends in `-bin`, as in gRPC. */
function textHeader([name, value]: readonly [string, Bytes | null]): [string, string] {
  if (value === null) return [name, ""];
  return isUtf8(value) ? [name, asBuffer(value).toString()] : [`${name}-bin`, asBuffer(value).toString("base64")];
}

const noBytes = new Uint8Array();

function sizeOf({ key, value, headers }: IncomingRecord): number {
  return (key?.length ?? 0) + entryBytes({ type: "input", value: value ?? noBytes, headers });
}

function asBuffer(bytes: Bytes): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
