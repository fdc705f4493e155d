/**
 * How an object's history lies in rows. A change holds the value that it replaced, so no value is stored twice, and
 * the oldest changes can go without touching the rest. The last few ride in the object's row, which is written anyway.
 */
import type { Bytes } from "../protocol/journal.ts";
import { count, takeNumber } from "./counters.ts";
import { counter, parseObjectKey, seriesKey } from "./keys.ts";
import type { Change, ObjectRow, Tables } from "./state.ts";

const pageChangesMax = 16;
const pageBytesMax = 1024;

/** Who makes a change, when, and whether history keeps it. */
export interface Cause extends Pick<Change, "atMs" | "by" | "handler"> {
  readonly kept: boolean;
}

/** The last change that is not kept. What is known of an object reaches back to just after it. */
export interface Horizon {
  readonly sequence: number;
  readonly atMs: number;
}

/** An object that has no horizon of its own may have had a row that is gone, and so takes its service's. */
export function horizonOf(tables: Tables, key: string, object: ObjectRow | undefined): Horizon {
  if (object?.horizonSequence !== undefined) return { sequence: object.horizonSequence, atMs: object.horizonMs };
  const { service } = parseObjectKey(key);
  return { sequence: count(tables, counter.horizonSequence(service)), atMs: count(tables, counter.horizonMs(service)) };
}

export function noteChange(
  tables: Tables,
  key: string,
  object: ObjectRow,
  name: string,
  previous: Bytes | undefined,
  { atMs: nowMs, by, handler, kept }: Cause,
): void {
  const sequence = takeNumber(tables, counter.changes) + 1;
  if (object.horizonSequence === undefined) {
    const horizon = horizonOf(tables, key, undefined);
    moveHorizon(object, horizon.sequence, horizon.atMs);
  }
  // An object's times never go back, even if the clock does.
  const atMs = Math.max(nowMs, object.history?.lastMs ?? 0);
  if (!kept) {
    moveHorizon(object, sequence, atMs);
    return;
  }
  object.history ??= { firstPage: 0, endPage: 0, tail: [], tailBytes: 0, lastSequence: 0, lastMs: 0, hasTimer: false };
  const { history } = object;
  history.lastSequence = sequence;
  history.lastMs = atMs;
  history.tailBytes += name.length + (previous?.length ?? 0);
  const length = history.tail.push({ sequence, atMs, by, handler, name, previous });
  if (length < pageChangesMax && history.tailBytes < pageBytesMax) return;
  tables.history.insert(seriesKey(key, history.endPage++), history.tail);
  history.tail = [];
  history.tailBytes = 0;
}

/** Drops the pages before `firstPage`, and without one the whole history. */
export function trimHistory(tables: Tables, key: string, object: ObjectRow, firstPage: number | undefined): void {
  const { history } = object;
  if (history === undefined) throw new Error(`${key} should have a history, but has none`);
  history.hasTimer = false;
  for (const end = firstPage ?? history.endPage; history.firstPage < end; history.firstPage++) {
    const pageKey = seriesKey(key, history.firstPage);
    const last = tables.history.get(pageKey)?.at(-1);
    if (last) moveHorizon(object, last.sequence, last.atMs);
    tables.history.delete(pageKey);
  }
  if (firstPage !== undefined) return;
  moveHorizon(object, history.lastSequence, history.lastMs);
  object.history = undefined;
}

/** For an object whose row is about to be deleted. */
export function bequeathHorizon(tables: Tables, key: string, object: ObjectRow): void {
  if (object.horizonSequence === undefined) return;
  const { service } = parseObjectKey(key);
  const { sequence, atMs } = horizonOf(tables, key, undefined);
  tables.counters.put(counter.horizonSequence(service), Math.max(sequence, object.horizonSequence));
  tables.counters.put(counter.horizonMs(service), Math.max(atMs, object.horizonMs));
}

function moveHorizon(object: ObjectRow, sequence: number, atMs: number): void {
  object.horizonSequence = Math.max(sequence, object.horizonSequence ?? 0);
  object.horizonMs = Math.max(atMs, object.horizonMs);
}
