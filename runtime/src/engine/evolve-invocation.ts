import { cancelSignal, firstAwakeableSignal, isNotification } from "../protocol/journal.ts";
import { takeNumber } from "./counters.ts";
import type { InvocationEvent } from "./events.ts";
import { writeState } from "./evolve-object.ts";
import { countBacklog } from "./evolve-subscription.ts";
import { appendEntry, dropJournal } from "./journal.ts";
import { counter, objectKey, seriesKey } from "./keys.ts";
import type { Admission, Invocation, Status, Table, Tables } from "./state.ts";

export const idsPerServicePage = 128;

export function evolveInvocation(tables: Tables, event: InvocationEvent): void {
  if (event.type === "accepted") {
    accept(tables, event.admission, event.atMs);
    return;
  }
  const invocation = existingInvocation(tables, event.id);
  switch (event.type) {
    case "scheduled":
      setStatus(tables, invocation, "scheduled", invocation.createdAtMs);
      invocation.wakeTimer = event.timer;
      break;
    case "started":
      if (invocation.status === "paused") invocation.failures = undefined;
      setStatus(tables, invocation, "running", event.atMs);
      invocation.startedAtMs ||= event.atMs;
      break;
    case "pinned":
      invocation.deploymentId = event.deploymentId;
      break;
    case "recorded":
      appendEntry(tables, invocation, event.entry, event.atMs);
      if (!event.copied) applyEntry(tables, invocation, event);
      break;
    case "suspended":
      setStatus(tables, invocation, "suspended", event.atMs);
      invocation.awaiting = event.awaiting;
      break;
    case "backedOff":
      setStatus(tables, invocation, "backingOff", event.atMs);
      invocation.failures = event.failures;
      invocation.wakeTimer = event.timer;
      break;
    case "paused":
      setStatus(tables, invocation, "paused", event.atMs);
      invocation.failures = event.failures;
      break;
    case "attached":
      invocation.listeners ??= [];
      invocation.listeners.push(event.listener);
      break;
    case "finished":
      setStatus(tables, invocation, "finished", event.atMs);
      invocation.outcome = event.outcome;
      invocation.listeners = invocation.sleeps = invocation.awakened = invocation.failures = undefined;
      break;
    case "watched":
      invocation.watch = "idle";
      break;
    case "journalDropped":
      dropJournal(tables, invocation);
      break;
    case "purged":
      purge(tables, invocation);
      return;
  }
  tables.invocations.put(event.id, invocation);
}

export function existingInvocation(tables: Tables, id: string): Invocation {
  const invocation = tables.invocations.get(id);
  if (invocation === undefined) throw new Error(`Invocation ${id} should exist, but has no row`);
  return invocation;
}

export function setStatus(tables: Tables, invocation: Invocation, status: Status, atMs: number): void {
  // An invocation enters an index with the event that follows its acceptance.
  const isNew = invocation.status === "queued" && invocation.inboxSequence < 0;
  const from = isNew ? undefined : indexOf(tables, invocation.status);
  const to = indexOf(tables, status);
  if (from !== to) {
    from?.delete(invocation.id);
    to?.insert(invocation.id, true);
  }
  countBacklog(tables, invocation, invocation.status, status);
  invocation.status = status;
  invocation.modifiedAtMs = atMs;
  invocation.wakeTimer = invocation.awaiting = undefined;
}

function indexOf(tables: Tables, status: Status): Table<true> | undefined {
  if (status === "finished") return undefined;
  return status === "running" ? tables.running : tables.parked;
}

function accept(tables: Tables, admission: Admission, atMs: number): void {
  const { id, request } = admission;
  const { target } = request;
  const number = takeNumber(tables, counter.accepted(target.service));
  const invocation: Invocation = {
    id,
    target,
    kind: admission.kind,
    source: admission.source,
    idempotencyKey: request.idempotencyKey,
    limitKey: request.limitKey,
    retentionMs: admission.retentionMs,
    journalRetentionMs: admission.journalRetentionMs,
    createdAtMs: atMs,
    startAtMs: admission.startAtMs,
    servicePage: Math.floor(number / idsPerServicePage),
    trace: admission.trace,
    status: "queued",
    startedAtMs: 0,
    modifiedAtMs: atMs,
    deploymentId: undefined,
    journalLength: 0,
    journalBytes: 0,
    chunkCount: 0,
    tail: [],
    tailOffsetsMs: [],
    listeners: admission.listener && [admission.listener],
    wakeTimer: undefined,
    sleeps: undefined,
    awakened: undefined,
    cancelled: false,
    inboxSequence: -1,
    awaiting: undefined,
    failures: undefined,
    outcome: undefined,
    watch: undefined,
  };
  appendEntry(tables, invocation, { type: "input", value: request.input, headers: request.headers }, atMs);
  tables.invocations.insert(id, invocation);
  countBacklog(tables, invocation, undefined, invocation.status);
  const pageKey = seriesKey(target.service, invocation.servicePage);
  tables.byService.put(pageKey, (tables.byService.get(pageKey) ?? new Map()).set(id, target.key));
}

function applyEntry(
  tables: Tables,
  invocation: Invocation,
  event: Extract<InvocationEvent, { type: "recorded" }>,
): void {
  const { entry, atMs } = event;
  if (!isNotification(entry)) invocation.failures = undefined;
  switch (entry.type) {
    case "setState":
    case "clearState":
    case "clearAllState": {
      const { id, target } = invocation;
      writeState(tables, objectKey(target), entry, {
        atMs,
        by: id,
        handler: target.handler,
        kept: event.kept === true,
      });
      break;
    }
    case "completion":
      if (entry.of === "sleep") invocation.sleeps?.delete(entry.completionId);
      if (entry.of === "run") invocation.failures = undefined;
      break;
    case "signal":
      if (entry.signal === cancelSignal) invocation.cancelled = true;
      if (typeof entry.signal === "number" && entry.signal >= firstAwakeableSignal) {
        invocation.awakened ??= new Map();
        invocation.awakened.set(entry.signal, true);
      }
      break;
  }
}

function purge(tables: Tables, invocation: Invocation): void {
  dropJournal(tables, invocation);
  tables.invocations.delete(invocation.id);
  const pageKey = seriesKey(invocation.target.service, invocation.servicePage);
  const page = tables.byService.get(pageKey);
  page?.delete(invocation.id);
  if (page?.size) tables.byService.put(pageKey, page);
  else tables.byService.delete(pageKey);
}
