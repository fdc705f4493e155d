import { type ObjectAddress, objectKey, parseObjectKey, seriesKey } from "../engine/keys.ts";
import { slotOfObject } from "../engine/routing.ts";
import type { ObjectRow } from "../engine/state.ts";
import { prefixRange } from "../format/store-keys.ts";
import { limits } from "../limits.ts";
import type { Row } from "../node/table-reader.ts";
import { type Inspected, readInSlices, type Selection, servicePrefixes } from "./selection.ts";

/** A virtual object or a workflow instance, with its state, promises and lock. */
export interface InspectedObject extends ObjectAddress, Readonly<ObjectRow> {}

export interface InboxLine {
  readonly sequence: number;
  readonly id: string;
}

/** The objects with the selected services and keys, in any scope and in no set order. */
export async function* listObjects(runtime: Inspected, selection: Selection = {}): AsyncIterable<InspectedObject[]> {
  const keys = selection.keys && [...new Set(selection.keys)];
  for (let partition = 0; partition < runtime.partitionCount; partition++) {
    for (const prefix of servicePrefixes(selection)) {
      const pages = keys
        ? rowsWithKeys(runtime, partition, prefix, keys)
        : runtime.tables.scan(partition, "objects", prefix);
      for await (const rows of pages) yield rows.map(([object, row]) => ({ ...parseObjectKey(object), ...row }));
    }
  }
}

/** The invocations that wait for an object's lock, in order. */
export async function* listInbox(runtime: Inspected, object: InspectedObject): AsyncIterable<InboxLine[]> {
  const partition = slotOfObject(object) % runtime.partitionCount;
  const series = objectKey(object);
  for (let first = object.inboxFirst; first < object.inboxEnd; first += limits.scanRowsMax) {
    const length = Math.min(limits.scanRowsMax, object.inboxEnd - first);
    const keys = Array.from({ length }, (_, offset) => seriesKey(series, first + offset));
    for await (const rows of readInSlices(runtime, partition, "inbox", keys)) {
      yield rows.flatMap(([key, id]) =>
        typeof id === "string" ? [{ sequence: Number(key.slice(series.length + 1)), id }] : [],
      );
    }
  }
}

/** Rows sort by service, scope and key. So this hops from one service and scope to the next, and looks into each. */
async function* rowsWithKeys(
  runtime: Inspected,
  partition: number,
  prefix: string,
  keys: readonly string[],
): AsyncIterable<Row<"objects">[]> {
  const before = prefix === "" ? undefined : prefixRange(prefix).before;
  for (let from = prefix, fresh = true; ; fresh = false) {
    const first = await runtime.tables.firstKey(partition, "objects", { from, before, fresh });
    if (first === undefined) return;
    const { service, scope } = parseObjectKey(first);
    const here = keys.filter((key) => slotOfObject({ key, scope }) % runtime.partitionCount === partition);
    const objects = here.map((key) => objectKey({ service, scope, key }));
    yield* readInSlices(runtime, partition, "objects", objects);
    from = prefixRange(objectKey({ service, scope, key: "" })).before;
  }
}
