/** How events and rows become bytes. `docs/storage.md` describes the formats. */
import { Packr } from "msgpackr";
import type { Event } from "../engine/events.ts";
import type { Rows } from "../engine/state.ts";
import type { KeyRange } from "../store/store.ts";

export type TableName = keyof Rows;

/** The events that one append holds: each command's partition, followed by its events. */
export type Batch = (number | readonly Event[])[];

const batchFormat = 1;

// Copied, or a small value in the cache would keep its whole batch alive.
const packr = new Packr({ useRecords: true, copyBuffers: true });

export function encode(value: unknown): Uint8Array {
  return packr.pack(value);
}

export function decode<Value>(bytes: Uint8Array): Value {
  return packr.unpack(bytes);
}

export function encodeBatch(batch: Batch): Uint8Array {
  return encode([batchFormat, batch]);
}

export function decodeBatch(bytes: Uint8Array): Batch {
  const [format, batch] = decode<[number, Batch]>(bytes);
  if (format !== batchFormat) throw new Error(`The log holds a batch of format ${format}: upgrade Perdure to read it`);
  return batch;
}

export const tableLetters: Readonly<Record<TableName, string>> = {
  invocations: "i",
  journalChunks: "j",
  running: "r",
  parked: "p",
  byService: "s",
  objects: "o",
  inbox: "q",
  timers: "t",
  outbox: "x",
  topicRecords: "k",
  subscriptions: "b",
  undeliverable: "u",
  counters: "c",
};

/** A row's key in the store is its partition in three hex digits, its table's letter, and its key in the table. */
export function partitionPrefix(partition: number): string {
  return partition.toString(16).padStart(3, "0");
}

export function tablePrefix(partition: number, table: TableName): string {
  return partitionPrefix(partition) + tableLetters[table];
}

/** The row that holds the log position which a partition's checkpoint has reached. */
export function positionKey(partition: number): string {
  return `${partitionPrefix(partition)}#`;
}

/** All keys that start with `prefix`, which must end in an ASCII character. */
export function prefixRange(prefix: string): KeyRange {
  return { from: prefix, before: prefix.slice(0, -1) + String.fromCharCode(prefix.charCodeAt(prefix.length - 1) + 1) };
}
