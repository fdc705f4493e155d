/** Batches and rows as bytes. `docs/storage.md` describes the formats. */
import type { Event } from "../engine/events.ts";
import type { Rows } from "../engine/state.ts";
import { type Codec, list, number, pair } from "./codecs.ts";
import { event } from "./events.ts";
import { Reader } from "./reader.ts";
import { rows } from "./rows.ts";
import { Writer } from "./writer.ts";

/** What one append holds: for each command, its partition and its events. */
export type Batch = (readonly [partition: number, events: readonly Event[]])[];

export const batchFormat = 1;
/** Rows carry no version of their own: their store, snapshot or backup does. */
export const rowFormat = 1;
const batch: Codec<Batch> = list(pair(number, list(event)));

// It holds nothing between two values, so runtimes can share it.
const writer = new Writer();

export function encodeBatch(value: Batch): Uint8Array {
  writer.begin(true).count(batchFormat);
  batch.write(writer, value);
  return writer.finish();
}

export function decodeBatch(bytes: Uint8Array): Batch {
  const reader = new Reader(bytes);
  const format = reader.count();
  if (format !== batchFormat) throw new Error(`The log holds a batch of format ${format}: upgrade Perdure to read it`);
  return readWhole(reader, batch);
}

export function encodeRow<Name extends keyof Rows>(table: Name, row: Rows[Name]): Uint8Array {
  rows[table].write(writer.begin(false), row);
  return writer.finish();
}

export function decodeRow<Name extends keyof Rows>(table: Name, bytes: Uint8Array): Rows[Name] {
  return readWhole(new Reader(bytes), rows[table]);
}

export function encodePosition(position: number): Uint8Array {
  return encodeRow("counters", position);
}

export function decodePosition(bytes: Uint8Array): number {
  return decodeRow("counters", bytes);
}

function readWhole<Value>(reader: Reader, codec: Codec<Value>): Value {
  const value = codec.read(reader);
  return reader.isDone ? value : reader.fail("bytes after its end");
}
