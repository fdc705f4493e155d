import { limits } from "../limits.ts";
import type { Bytes, Command } from "../protocol/journal.ts";
import type { ObjectEvent } from "./events.ts";
import { resultBytes } from "./journal.ts";
import { seriesKey } from "./keys.ts";
import type { DurablePromise, ObjectRow, Tables } from "./state.ts";

export type StateWrite = Extract<Command, { type: "setState" | "clearState" | "clearAllState" }>;

export function evolveObject(tables: Tables, event: ObjectEvent): void {
  const object = openObject(tables, event.object);
  switch (event.type) {
    case "enqueued":
      tables.inbox.insert(seriesKey(event.object, object.inboxEnd++), event.item);
      object.inboxLength++;
      break;
    case "dequeued":
      tables.inbox.delete(seriesKey(event.object, event.sequence));
      object.inboxLength--;
      // The front of the inbox is never a gap that a cancelled invocation left.
      if (event.sequence !== object.inboxFirst) break;
      do object.inboxFirst++;
      while (object.inboxFirst < object.inboxEnd && !tables.inbox.get(seriesKey(event.object, object.inboxFirst)));
      break;
    case "writerChanged":
      object.writer = event.writer;
      break;
    case "stateReplaced":
      clearState(object);
      for (const [key, value] of event.state) setState(object, key, value);
      break;
    case "promiseAwaited":
      object.promiseBytes = promiseBytesWith(object, event.key, 0);
      promiseOf(object, event.key).listeners.push(event.listener);
      break;
    case "promiseCompleted":
      object.promiseBytes = promiseBytesWith(object, event.key, resultBytes(event.outcome));
      Object.assign(promiseOf(object, event.key), { outcome: event.outcome, listeners: [] });
      break;
    case "promisesDropped":
      object.promises = undefined;
      object.promiseBytes = 0;
      break;
  }
  const idle = object.writer === undefined && object.inboxFirst === object.inboxEnd;
  if (idle && object.state.size === 0 && object.promises === undefined) tables.objects.delete(event.object);
  else tables.objects.put(event.object, object);
}

export function writeState(tables: Tables, key: string, write: StateWrite): void {
  const object = openObject(tables, key);
  if (write.type === "clearAllState") clearState(object);
  else setState(object, write.key, write.type === "setState" ? write.value : undefined);
  tables.objects.put(key, object);
}

/** The size that an object's state would have with `key` set to `value`, or with undefined cleared. */
export function stateBytesWith(object: ObjectRow, key: string, value: Bytes | undefined): number {
  const old = object.state.get(key);
  return object.stateBytes - (old ? key.length + old.length : 0) + (value ? key.length + value.length : 0);
}

/** The size that a workflow's promises would have after one more wait, or a completion with `bytes`. */
export function promiseBytesWith(object: ObjectRow, key: string, bytes: number): number {
  return object.promiseBytes + (object.promises?.has(key) ? 0 : key.length) + limits.promiseOverheadBytes + bytes;
}

function setState(object: ObjectRow, key: string, value: Bytes | undefined): void {
  object.stateBytes = stateBytesWith(object, key, value);
  if (value === undefined) object.state.delete(key);
  else object.state.set(key, value);
}

function clearState(object: ObjectRow): void {
  object.state.clear();
  object.stateBytes = 0;
}

function promiseOf(object: ObjectRow, key: string): DurablePromise {
  object.promises ??= new Map();
  const promise = object.promises.get(key) ?? { outcome: undefined, listeners: [] };
  object.promises.set(key, promise);
  return promise;
}

export function openObject(tables: Tables, key: string): ObjectRow {
  return (
    tables.objects.get(key) ?? {
      writer: undefined,
      inboxFirst: 0,
      inboxEnd: 0,
      inboxLength: 0,
      state: new Map(),
      stateBytes: 0,
      promises: undefined,
      promiseBytes: 0,
    }
  );
}
