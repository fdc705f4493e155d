/** The changes of state, whether history keeps them, and for how long. */
import { limits } from "../limits.ts";
import { count } from "./counters.ts";
import type { Decision } from "./decision.ts";
import type { StateWrite } from "./evolve-object.ts";
import { counter, historyExpiryKey, objectKey, parseObjectKey, seriesKey } from "./keys.ts";
import type { Invocation, StateEntries, ValueEdit } from "./state.ts";

const objectsPerExpiry = 128;
/** An object that keeps changing is trimmed at most this often in one retention. */
const trimsPerRetention = 8;

export function recordWrite(decision: Decision, { id, target }: Invocation, entry: StateWrite): void {
  const retentionMs = decision.environment.deployed.historyRetentionMs(target.service);
  decision.emit({ type: "recorded", id, entry, atMs: decision.nowMs, kept: retentionMs > 0 || undefined });
  if (retentionMs > 0) ensureTimer(decision, objectKey(target), retentionMs);
}

/** A change that no handler makes. The caller has seen to it that it is no writer's turn. */
export function changeState(
  decision: Decision,
  object: string,
  change: StateEntries | ValueEdit,
  by: "operator" | "purge",
): void {
  const retentionMs = retentionMsOf(decision, object);
  const common = { object, atMs: decision.nowMs, kept: retentionMs > 0 || undefined };
  if ("name" in change) decision.emit({ type: "valueEdited", ...common, edit: change });
  else decision.emit({ type: "stateReplaced", ...common, state: change, by });
  if (retentionMs > 0) ensureTimer(decision, object, retentionMs);
}

/** Drops what has expired by the retention as it is now, and arranges to be called again for the rest. */
export function expireHistory(decision: Decision, object: string): void {
  const { state, nowMs } = decision;
  const history = state.objects.get(object)?.history;
  if (history === undefined) return;
  const retentionMs = retentionMsOf(decision, object);
  const stop = Math.min(history.endPage, history.firstPage + limits.historyPagesPerTrimMax);
  const dueMsOf = (page: number): number =>
    retentionMs + (state.history.get(seriesKey(object, page))?.at(-1)?.atMs ?? history.lastMs);
  let firstPage = history.firstPage;
  while (firstPage < stop && dueMsOf(firstPage) <= nowMs) firstPage++;
  const dueMs = dueMsOf(firstPage);
  if (firstPage === history.endPage && dueMs <= nowMs) {
    decision.emit({ type: "historyTrimmed", object, firstPage: undefined });
    return;
  }
  decision.emit({ type: "historyTrimmed", object, firstPage });
  setTimer(decision, object, dueMs <= nowMs ? nowMs : Math.max(dueMs, nowMs + retentionMs / trimsPerRetention));
}

function retentionMsOf({ environment }: Decision, object: string): number {
  return environment.deployed.historyRetentionMs(parseObjectKey(object).service);
}

function ensureTimer(decision: Decision, object: string, retentionMs: number): void {
  if (decision.state.objects.get(object)?.history?.hasTimer !== false) return;
  setTimer(decision, object, decision.nowMs + retentionMs);
}

/** Objects that are due in the same second share a row. A time that has come stays as it is, to fire at once. */
function setTimer(decision: Decision, object: string, dueMs: number): void {
  const page = Math.floor(count(decision.state, counter.historyExpiries) / objectsPerExpiry);
  const key = historyExpiryKey(dueMs > decision.nowMs ? Math.ceil(dueMs / 1000) * 1000 : Math.floor(dueMs), page);
  if (decision.state.timers.get(key) === undefined) decision.effects.push({ type: "armTimer", key });
  decision.emit({ type: "historyExpirySet", object, key });
}
