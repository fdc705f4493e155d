import timers from "node:timers";
import type { Clock } from "../timers/clock.ts";

// Taken now, so that a test runner's fake timers do not stop the engine.
const { setImmediate, setTimeout, clearTimeout } = timers;

export const nextTurn = (): Promise<void> => new Promise((resolve) => setImmediate(resolve));

export function afterRealMs(delayMs: number, callback: () => void): () => void {
  const timeout = setTimeout(callback, delayMs);
  return () => clearTimeout(timeout);
}

/**
 * A clock that jumps. The runtime's housekeeping wakes twice a minute, so stopping for each of its alarms would make
 * a month slow. It takes a late alarm as it takes a process that was frozen.
 */
export class SkippingClock implements Clock {
  #nowMs: number;
  #soonCount = 0;
  readonly #alarms = new Set<{ readonly atMs: number; readonly callback: () => void }>();

  constructor(startMs: number) {
    this.#nowMs = startMs;
  }

  /** Whether the runtime has nothing left to do at this time. */
  get isQuiet(): boolean {
    return this.#soonCount === 0;
  }

  get nextAlarmMs(): number {
    let atMs = Number.POSITIVE_INFINITY;
    for (const alarm of this.#alarms) atMs = Math.min(atMs, alarm.atMs);
    return atMs;
  }

  nowMs(): number {
    return this.#nowMs;
  }

  after(delayMs: number, callback: () => void): () => void {
    const alarm = { atMs: this.#nowMs + Math.max(0, delayMs), callback };
    this.#alarms.add(alarm);
    if (delayMs <= 0) this.soon(() => this.#alarms.delete(alarm) && callback());
    return () => void this.#alarms.delete(alarm);
  }

  soon(callback: () => void): void {
    this.#soonCount++;
    setImmediate(() => {
      this.#soonCount--;
      callback();
    });
  }

  jumpTo(atMs: number): void {
    this.#nowMs = Math.max(this.#nowMs, atMs);
    const due = [...this.#alarms].filter((alarm) => alarm.atMs <= this.#nowMs).sort((a, b) => a.atMs - b.atMs);
    for (const alarm of due) if (this.#alarms.delete(alarm)) alarm.callback();
  }
}
