/** What follows a failed attempt. */
import type { AttemptError } from "../protocol/attempt.ts";
import type { RetryPolicy } from "../protocol/handler.ts";
import { type Entry, failureCodes, isNotification } from "../protocol/journal.ts";
import type { Decision } from "./decision.ts";
import { readJournal } from "./journal.ts";
import { finish } from "./lifecycle.ts";
import { cancelledFailure, isCancellation } from "./notifications.ts";
import { kill } from "./operations.ts";
import type { Invocation } from "./state.ts";

export interface FailedAttempt {
  readonly error: AttemptError;
  readonly policy: RetryPolicy;
  readonly startedAtMs: number;
  /** The number of entries that the attempt started with. */
  readonly seen: number;
  /** Whether the handler's code reported the error, rather than the runtime or the network. */
  readonly byHandler: boolean;
}

export function failAttempt(decision: Decision, invocation: Invocation, attempt: FailedAttempt): void {
  const { id } = invocation;
  const { error, policy } = attempt;
  decision.observer?.onAttemptFailed(invocation, attempt, decision.nowMs);
  const count = (invocation.failures?.count ?? 0) + 1;
  const failures = { count, sinceMs: invocation.failures?.sinceMs ?? attempt.startedAtMs, last: error };
  const failure = { code: error.code, message: error.message };
  // An SDK that names the delay is applying a step's own policy, which has its own end.
  const exhausted = count >= policy.attemptsMax && error.retryDelayMs === undefined;
  const cancellation = invocation.cancelled ? cancellationOf(decision, invocation, attempt) : undefined;

  if (error.behavior === "fail") {
    finish(decision, invocation, failure);
  } else if (cancellation === "unreachable") {
    finish(decision, invocation, cancelledFailure);
  } else if (cancellation === "unseen") {
    decision.effects.push({ type: "startAttempt", id });
  } else if (error.behavior === "pause" || (exhausted && policy.onAttemptsMax === "pause")) {
    decision.emit({ type: "paused", id, failures, atMs: decision.nowMs });
  } else if (exhausted) {
    kill(decision, invocation, failure);
  } else {
    const delayMs = error.retryDelayMs ?? backoffMs(policy, count);
    const timer = decision.setTimer(decision.nowMs + delayMs, { type: "wake", id });
    decision.emit({ type: "backedOff", id, failures, timer, atMs: decision.nowMs });
  }
}

function backoffMs({ initialDelayMs, factor, delayMsMax }: RetryPolicy, failureCount: number): number {
  return Math.min(delayMsMax, initialDelayMs === 0 ? 0 : initialDelayMs * factor ** (failureCount - 1));
}

/**
 * A handler learns of a cancellation at a wait. One that came during the attempt deserves another attempt at once.
 * If the handler fails before it has done anything, it has no wait to learn at and nothing to undo.
 */
function cancellationOf(
  decision: Decision,
  invocation: Invocation,
  { seen, byHandler, error }: FailedAttempt,
): "unseen" | "unreachable" | undefined {
  const journal = readJournal(decision.state, invocation);
  if (journal.slice(seen).some((entry) => isNotification(entry) && isCancellation(entry))) return "unseen";
  return byHandler && error.code !== failureCodes.journalMismatch && journal.every(isInert) ? "unreachable" : undefined;
}

function isInert(entry: Entry): boolean {
  return isNotification(entry) || /^(input|get(Lazy)?State(Keys)?)$/.test(entry.type);
}
