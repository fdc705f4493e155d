import type { Attempt, AttemptError, AttemptStart, RuntimeLink, SdkMessage } from "../protocol/attempt.ts";
import { failureCodes, isNotification } from "../protocol/journal.ts";

export type Verdict =
  // `next` is what the code does at the end of the journal.
  | { readonly type: "matches"; readonly next: SdkMessage }
  | { readonly type: "diverges"; readonly error: AttemptError }
  // The code threw, which may be before the end of the journal or after it.
  | { readonly type: "throws"; readonly error: AttemptError };

/** Runs a handler over a journal, and stops it at the first thing that it would add. No step's body runs. */
export function replayJournal(
  begin: (start: AttemptStart, link: RuntimeLink) => Attempt,
  start: AttemptStart,
  nowMs: number,
): Promise<Verdict> {
  const isComplete = start.journal.some((entry) => !isNotification(entry) && entry.type === "output");
  return new Promise((resolve) => {
    const attempt = begin(
      { ...start, journal: [...start.journal] },
      {
        send(message) {
          attempt.abort();
          if (message.type !== "error") return resolve({ type: "matches", next: message });
          const diverges = isComplete || message.error.code === failureCodes.journalMismatch;
          resolve({ type: diverges ? "diverges" : "throws", error: message.error });
        },
        whenDurable() {},
        nowMs: () => nowMs,
      },
    );
  });
}
