/**
 * What a partition does for subscriptions to Kafka. Pumps may repeat themselves, and an old one may run beside its
 * successor; but each sends a partition its records in order and leaves none out. So a cursor is enough for
 * exactly once, provided that it moves in the decision that makes the invocations.
 */
import { limits } from "../limits.ts";
import { count } from "./counters.ts";
import type { Decision } from "./decision.ts";
import { deliver, keepUndeliverable } from "./delivery.ts";
import type { Subscriber } from "./environment.ts";
import { counter } from "./keys.ts";
import type { Cursor, IncomingRecord, Progress } from "./state.ts";

export interface Ingest {
  readonly subscriber: Subscriber;
  readonly topicPartition: number;
  readonly generation: number;
  readonly records: readonly IncomingRecord[];
}

/** How many of the records are done with, and how many more there is room for; or that the pump is out of date. */
export type Ingested = { readonly taken: number; readonly room: number } | "stale";

export function ingest(decision: Decision, { subscriber, topicPartition, generation, records }: Ingest): Ingested {
  const { state, environment } = decision;
  const { id, service, handler } = subscriber;
  const row = state.subscriptions.get(id);
  const cursor = row?.cursors.get(topicPartition);
  if (row?.forgotten || (cursor !== undefined && cursor.generation > generation)) return "stale";
  const kind = environment.deployed.handler(service, handler)?.kind;
  if (kind === undefined) return { taken: 0, room: 0 };
  const first = cursor?.generation === generation ? cursor.offset : 0;
  const fresh = records.filter(({ offset }) => offset >= first);
  const room = Math.max(0, limits.subscriptionBacklogMax - count(state, counter.backlog(id)));
  const taken = fresh.slice(0, room);
  for (const record of taken) deliver(decision, subscriber, kind, topicPartition, record);
  const last = taken.at(-1);
  if (last !== undefined) {
    const moved = { generation, offset: last.offset + 1 };
    decision.emit({ type: "cursorMoved", subscriptionId: id, topicPartition, cursor: moved });
  }
  return { taken: records.length - fresh.length + taken.length, room: room - taken.length };
}

export interface SaveProgress {
  readonly subscriptionId: string;
  readonly topicPartition: number;
  readonly progress: Progress;
  /** Why this progress passes over records, which an operator must learn. */
  readonly loss?: string;
}

/** Progress never moves back. Returns the one that stands, unless the subscription is gone. */
export function saveProgress(decision: Decision, command: SaveProgress): Progress | undefined {
  const { subscriptionId, topicPartition, progress, loss } = command;
  const row = decision.state.subscriptions.get(subscriptionId);
  if (row?.forgotten) return undefined;
  const old = row?.progress.get(topicPartition);
  const order = old === undefined ? 1 : compare(progress, old);
  if (order < 0 || (order === 0 && progress.problem === old?.problem)) return old;
  if (loss !== undefined && order > 0) {
    keepUndeliverable(decision, subscriptionId, { reason: loss, topicPartition, offset: old?.offset ?? 0 });
  }
  decision.emit({ type: "progressSaved", subscriptionId, topicPartition, progress });
  return progress;
}

/** Where a subscription that skips what is in its topic begins, by topic partition. The first choice stands. */
export function chooseStarts(
  decision: Decision,
  subscriptionId: string,
  offsets: readonly number[],
): readonly number[] {
  const row = decision.state.subscriptions.get(subscriptionId);
  if (row?.starts === undefined && !row?.forgotten) decision.emit({ type: "startsChosen", subscriptionId, offsets });
  return row?.starts ?? offsets;
}

/** Discards one record, or all, and returns how many there were. */
export function discardUndeliverable(decision: Decision, subscriptionId: string, only: number | undefined): number {
  const kept = decision.state.subscriptions.get(subscriptionId)?.undeliverable ?? [];
  const sequences = kept.filter((sequence) => only === undefined || sequence === only);
  if (sequences.length > 0) decision.emit({ type: "undeliverableDropped", subscriptionId, sequences });
  return sequences.length;
}

export function forgetSubscription(decision: Decision, subscriptionId: string): void {
  const row = decision.state.subscriptions.get(subscriptionId);
  if (!row?.forgotten) decision.emit({ type: "subscriptionForgotten", subscriptionId });
}

function compare(a: Cursor, b: Cursor): number {
  return a.generation - b.generation || a.offset - b.offset;
}
