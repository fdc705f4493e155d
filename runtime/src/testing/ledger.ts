import type { Event } from "../engine/events.ts";
import { timerDueMs } from "../engine/keys.ts";
import type { StoredRecord } from "../engine/state.ts";
import type { Command, Entry, Outcome, Target } from "../protocol/journal.ts";

const awaitedTimers: ReadonlySet<string> = new Set(["sleep", "wake", "checkLock", "probe"]);

export interface Noted {
  readonly target: Target;
  readonly journal: Entry[];
  outcome?: Outcome;
}

export interface NotedCall {
  readonly from: Target;
  readonly command: Extract<Command, { type: "call" | "send" }>;
  readonly atMs: number;
}

/** What has been committed, kept for the whole test: neither retention nor a crash takes anything away. */
export class Ledger {
  commitCount = 0;
  readonly invocations = new Map<string, Noted>();
  readonly unfinished = new Set<string>();
  readonly calls: NotedCall[] = [];
  readonly records: { readonly topic: string; readonly record: StoredRecord }[] = [];
  /** Sleeps, delays, backoffs and searches for deadlocks. Retention is left out, since nothing waits for it. */
  readonly #timers = new Set<string>();

  get nextTimerMs(): number {
    let atMs = Number.POSITIVE_INFINITY;
    for (const key of this.#timers) atMs = Math.min(atMs, timerDueMs(key));
    return atMs;
  }

  note(events: readonly Event[], nowMs: number): void {
    this.commitCount++;
    for (const event of events) {
      switch (event.type) {
        case "accepted":
          this.invocations.set(event.admission.id, { target: event.admission.request.target, journal: [] });
          this.unfinished.add(event.admission.id);
          break;
        case "recorded": {
          const { entry } = event;
          const { target, journal } = this.invocations.get(event.id) as Noted;
          journal.push(entry);
          if (entry.type === "call" || entry.type === "send") {
            this.calls.push({ from: target, command: entry, atMs: nowMs });
          }
          break;
        }
        case "finished":
          (this.invocations.get(event.id) as Noted).outcome = event.outcome;
          this.unfinished.delete(event.id);
          break;
        case "timerSet":
          if (awaitedTimers.has(event.timer.type)) this.#timers.add(event.key);
          break;
        case "timerRemoved":
          this.#timers.delete(event.key);
          break;
        case "recordPublished":
          this.records.push(event);
          break;
      }
    }
  }
}
