/** How long finished work is remembered, and what goes with it when it is forgotten. */
import { failureCodes } from "../protocol/journal.ts";
import { count } from "./counters.ts";
import type { Decision } from "./decision.ts";
import { changeState } from "./history.ts";
import { counter, expiryKey, objectKey } from "./keys.ts";
import { answer } from "./listeners.ts";
import type { Invocation } from "./state.ts";

const idsPerExpiry = 128;

/** Drops what a finished invocation need no longer keep, and arranges to be called again for the rest. */
export function retain(decision: Decision, invocation: Invocation): void {
  const { id, modifiedAtMs: finishedAtMs } = invocation;
  const ageMs = Math.max(0, decision.nowMs - finishedAtMs);
  if (ageMs >= invocation.retentionMs) {
    purge(decision, invocation);
    return;
  }
  const keepsJournal = invocation.journalLength > 0 && ageMs < invocation.journalRetentionMs;
  if (!keepsJournal && invocation.journalLength > 0) decision.emit({ type: "journalDropped", id });
  const dueMs = finishedAtMs + (keepsJournal ? invocation.journalRetentionMs : invocation.retentionMs);
  const page = Math.floor(count(decision.state, counter.expiries) / idsPerExpiry);
  const key = expiryKey(Math.ceil(dueMs / 1000) * 1000, page);
  if (decision.state.timers.get(key) === undefined) decision.effects.push({ type: "armTimer", key });
  decision.emit({ type: "expirySet", key, id });
}

export function purge(decision: Decision, invocation: Invocation): void {
  decision.emit({ type: "purged", id: invocation.id });
  if (invocation.kind !== "workflow") return;
  const object = objectKey(invocation.target);
  if (decision.state.objects.get(object)?.state.size) changeState(decision, object, [], "purge");
  dropPromises(decision, object);
}

/** Whoever still waits for one of the promises is told, since nothing can complete it any more. */
export function dropPromises(decision: Decision, object: string): void {
  const promises = decision.state.objects.get(object)?.promises;
  if (promises === undefined) return;
  decision.emit({ type: "promisesDropped", object });
  for (const [key, { listeners }] of promises) {
    const message = `the workflow was purged or expired before its promise '${key}' was completed`;
    for (const listener of listeners) answer(decision, listener, { code: failureCodes.notFound, message });
  }
}
