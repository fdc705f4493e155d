import { count } from "./counters.ts";
import type { SubscriptionEvent } from "./events.ts";
import { counter, seriesKey } from "./keys.ts";
import type { Invocation, Status, SubscriptionRow, Tables } from "./state.ts";

export function evolveSubscription(tables: Tables, event: SubscriptionEvent): void {
  const id = event.subscriptionId;
  let row = tables.subscriptions.get(id) ?? emptyRow();
  switch (event.type) {
    case "logCursorMoved":
      row.logCursor = event.offset;
      break;
    case "cursorMoved":
      row.cursors.set(event.topicPartition, event.cursor);
      break;
    case "progressSaved":
      row.progress.set(event.topicPartition, event.progress);
      break;
    case "startsChosen":
      row.starts = event.offsets;
      break;
    case "undeliverableKept":
      tables.undeliverable.insert(seriesKey(id, row.undeliverableEnd), event.record);
      row.undeliverable.push(row.undeliverableEnd++);
      break;
    case "undeliverableDropped":
      for (const sequence of event.sequences) tables.undeliverable.delete(seriesKey(id, sequence));
      row.undeliverable = row.undeliverable.filter((sequence) => !event.sequences.includes(sequence));
      break;
    case "subscriptionForgotten":
      for (const sequence of row.undeliverable) tables.undeliverable.delete(seriesKey(id, sequence));
      row = { ...emptyRow(), forgotten: true };
      break;
  }
  tables.subscriptions.put(id, row);
}

/** A suspended invocation is no backlog: a workflow may wait for days, and must not hold up its topic meanwhile. */
export function countBacklog(tables: Tables, { source }: Invocation, from: Status | undefined, to: Status): void {
  if (source.by !== "subscription") return;
  const change = Number(isBacklog(to)) - Number(isBacklog(from));
  if (change === 0) return;
  const key = counter.backlog(source.id);
  const backlog = count(tables, key) + change;
  if (backlog > 0) tables.counters.put(key, backlog);
  else tables.counters.delete(key);
}

function isBacklog(status: Status | undefined): boolean {
  return status !== undefined && status !== "suspended" && status !== "finished";
}

function emptyRow(): SubscriptionRow {
  return {
    logCursor: undefined,
    cursors: new Map(),
    progress: new Map(),
    starts: undefined,
    undeliverable: [],
    undeliverableEnd: 0,
    forgotten: false,
  };
}
