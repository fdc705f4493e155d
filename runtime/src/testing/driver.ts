/** Decides when time moves: only when all code is at rest, and only while the test awaits something that needs it. */
import { limits } from "../limits.ts";
import type { Outcome } from "../protocol/journal.ts";
import { type Explanation, errorOf } from "./explain.ts";
import type { Instruments } from "./instruments.ts";
import type { Ledger } from "./ledger.ts";
import { afterRealMs, nextTurn, type SkippingClock } from "./skipping-clock.ts";

export interface DriverParts {
  readonly clock: SkippingClock;
  readonly ledger: Ledger;
  readonly instruments: Instruments;
  readonly skipsMax: number;
  readonly patienceMs: number;
  /** Whether the runtime is between a stop and a start. */
  isRestarting(): boolean;
  explain(id: string): Promise<Explanation>;
}

/** The test's wait for the end of an invocation. */
export interface Waiter {
  readonly id: string;
  skips: number;
  isAwaited(): boolean;
  resolve(outcome: Outcome): void;
  reject(error: unknown): void;
}

export class Driver {
  readonly waiters = new Set<Waiter>();
  /** The invocations whose failure the test has been told of. */
  readonly reported = new Set<string>();
  readonly #parts: DriverParts;
  readonly #sleepers = new Set<() => void>();
  #fault: Error | undefined;
  #changeCount = 0;
  #commitsAtRest = 0;
  #isDriving = false;
  /** While the test itself settles or moves the clock, the clock does not skip. */
  #holds = 0;

  constructor(parts: DriverParts) {
    this.#parts = parts;
  }

  onChange(): void {
    this.#changeCount++;
    for (const wake of this.#sleepers) wake();
    if (this.waiters.size > 0 && !this.#isDriving) void this.#drive();
  }

  /** A test that keeps the engine busy is no endless loop. */
  onTestAction(): void {
    this.#commitsAtRest = this.#parts.ledger.commitCount;
    this.onChange();
  }

  /** Fails what the test awaits now, or else what it does next. */
  fail(fault: Error): void {
    this.#fault ??= fault;
    this.onChange();
  }

  throwFault(): void {
    const fault = this.#fault;
    this.#fault = undefined;
    if (fault) throw fault;
  }

  /** Resolves when the engine has nothing to do. Steps may still be in flight. */
  async quiet(): Promise<void> {
    const { clock, ledger } = this.#parts;
    for (let seen = -1; seen !== this.#changeCount || !clock.isQuiet; ) {
      seen = this.#changeCount;
      await nextTurn();
      this.#answer();
      if (ledger.commitCount - this.#commitsAtRest > limits.testCommitsMax) {
        throw new Error(`The handlers made ${limits.testCommitsMax} commits without a rest: look for an endless loop`);
      }
    }
    this.#commitsAtRest = ledger.commitCount;
  }

  /** Moves the clock to `endMs`, and stops at each timer on the way until all code is at rest. */
  async advanceTo(endMs: number): Promise<void> {
    const { clock } = this.#parts;
    this.#holds++;
    try {
      for (;;) {
        await this.#rest();
        this.throwFault();
        if (clock.nowMs() >= endMs) return;
        clock.jumpTo(Math.min(endMs, this.#nextStopMs()));
      }
    } finally {
      this.#holds--;
      this.onChange();
    }
  }

  rejectAll(error: unknown): void {
    for (const waiter of this.waiters) waiter.reject(error);
    this.waiters.clear();
  }

  async #rest(): Promise<void> {
    const { instruments, isRestarting } = this.#parts;
    for (await this.quiet(); !this.#fault && (instruments.isBusy || isRestarting()); await this.quiet()) {
      await this.#changed();
    }
  }

  /** A step that hangs is ended by the runtime's own timeouts, which are alarms and not timers. */
  #nextStopMs(): number {
    const { clock, ledger, instruments } = this.#parts;
    return Math.min(ledger.nextTimerMs, instruments.hasHungStep ? clock.nextAlarmMs : Number.POSITIVE_INFINITY);
  }

  #answer(): void {
    if (this.#fault) return;
    for (const waiter of this.waiters) {
      const outcome = this.#parts.ledger.invocations.get(waiter.id)?.outcome;
      if (outcome === undefined) continue;
      this.waiters.delete(waiter);
      waiter.resolve(outcome);
      // The test goes on from here, and must have its turn before any time passes.
      this.#changeCount++;
    }
  }

  async #drive(): Promise<void> {
    this.#isDriving = true;
    try {
      while (this.waiters.size > 0) await this.#step();
    } catch (error) {
      this.rejectAll(error);
    } finally {
      this.#isDriving = false;
    }
  }

  async #step(): Promise<void> {
    const { clock, instruments, isRestarting, skipsMax, patienceMs } = this.#parts;
    await this.quiet();
    if (this.waiters.size === 0) return;
    const awaited = [...this.waiters].filter((waiter) => waiter.isAwaited());
    if (awaited.length === 0 || this.#holds > 0) return void (await this.#changed());
    this.throwFault();
    if (instruments.isBusy || isRestarting()) return void (await this.#changed());

    const atMs = this.#nextStopMs();
    const spent = awaited.filter((waiter) => waiter.skips >= skipsMax);
    if (atMs === Number.POSITIVE_INFINITY) {
      // The test may be about to act, say after some I/O of its own.
      if (!(await this.#changed(patienceMs))) await this.#giveUp(awaited, "cannot finish, as no timer is left");
    } else if (spent.length > 0) {
      await this.#giveUp(spent, `has not finished after ${skipsMax} skips of the clock (see the option skipsMax)`);
    } else {
      for (const waiter of awaited) waiter.skips++;
      clock.jumpTo(atMs);
    }
  }

  async #giveUp(waiters: readonly Waiter[], reason: string): Promise<void> {
    for (const waiter of waiters) {
      const { lines, failing } = await this.#parts.explain(waiter.id);
      if (lines.length === 0 || !this.waiters.delete(waiter)) continue;
      for (const { id } of failing) this.reported.add(id);
      const last = failing[0]?.failures?.last;
      waiter.reject(new Error([`The call ${reason}:`, ...lines].join("\n  "), last && { cause: errorOf(last) }));
    }
  }

  /** Gives false if nothing changed within the real time given. */
  #changed(withinMs?: number): Promise<boolean> {
    return new Promise((resolve) => {
      const wake = (hasChanged = true): void => {
        this.#sleepers.delete(wake);
        cancel?.();
        resolve(hasChanged);
      };
      const cancel = withinMs === undefined ? undefined : afterRealMs(withinMs, () => wake(false));
      this.#sleepers.add(wake);
    });
  }
}
