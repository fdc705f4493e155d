/** What an operator can do to an invocation. */
import { type Failure, failureCodes } from "../protocol/journal.ts";
import type { Decision } from "./decision.ts";
import { readJournal } from "./journal.ts";
import { finish } from "./lifecycle.ts";
import type { Invocation } from "./state.ts";

const killedFailure = { code: failureCodes.conflict, message: "killed" } as const;

/** Ends an invocation and the calls that it waits for, with no chance to undo anything. Sends go on. */
export function kill(decision: Decision, invocation: Invocation, failure: Failure = killedFailure): void {
  if (invocation.status === "finished") return;
  for (const id of unfinishedCallees(decision, invocation)) decision.post({ type: "kill", id });
  finish(decision, invocation, failure);
}

function unfinishedCallees(decision: Decision, invocation: Invocation): string[] {
  const resultIds = new Map<number, number>();
  const callees = new Map<number, string>();
  for (const entry of readJournal(decision.state, invocation)) {
    if (entry.type === "call") resultIds.set(entry.idCompletionId, entry.completionId);
    if (entry.type === "completion") callees.delete(entry.completionId);
    if (entry.type !== "invocationId") continue;
    const resultId = resultIds.get(entry.completionId);
    if (resultId !== undefined) callees.set(resultId, entry.invocationId);
  }
  return [...callees.values()];
}
