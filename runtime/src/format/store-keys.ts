/** Where rows lie in the store. `docs/storage.md` has the table. */
import type { Rows } from "../engine/state.ts";
import type { KeyRange } from "../store/store.ts";

export type TableName = keyof Rows;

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
  history: "h",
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
