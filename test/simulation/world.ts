import { Agenda } from "./agenda.ts";
import { mix, type Random } from "./random.ts";

export type Invariant =
  | "exactly once"
  | "one writer per key"
  | "sender order"
  | "no timer early"
  | "only what is durable is revealed"
  | "no stale answer"
  | "replay equals live state"
  | "all finishes"
  | "no internal error";

export interface Violation {
  readonly invariant: Invariant;
  readonly detail: string;
}

const stepsPerTurn = 64;

/** Simulated time, and the one loop that moves it. Nothing in a run happens but in a step of this loop. */
export class World {
  readonly random: Random;
  /** Given only when somebody reads the trace, so `world.trace?.(...)` costs nothing otherwise. */
  readonly trace: ((line: string) => void) | undefined;
  readonly counts: Record<string, number> = {};
  nowMs = 0;
  steps = 0;
  /** Covers the time of every step, and every byte that is committed. */
  hash = 0;
  /** While it is true, faults are injected. */
  isStormy = true;
  violation: Violation | undefined;
  readonly #agenda = new Agenda();

  constructor(random: Random, print: ((line: string) => void) | undefined) {
    this.random = random;
    this.trace = print && ((line) => print(`${String(this.nowMs).padStart(7)} ${line}`));
  }

  after(delayMs: number, run: () => void): () => void {
    const appointment = this.#agenda.add(this.nowMs + Math.max(0, Math.ceil(delayMs)), run);
    return () => {
      appointment.run = undefined;
    };
  }

  sleep(delayMs: number): Promise<void> {
    return new Promise((resolve) => this.after(delayMs, resolve));
  }

  /** The time of one hop, or of one access to a disk. */
  latencyMs(): number {
    return this.random.between(0, this.random.chance(0.05) ? 30 : 3);
  }

  /** Decides whether a fault happens now. */
  strikes(probability: number): boolean {
    return this.isStormy && this.random.chance(probability);
  }

  count(what: string, where = ""): void {
    this.counts[what] = (this.counts[what] ?? 0) + 1;
    this.trace?.(`${what} ${where}`);
  }

  absorb(value: number): void {
    this.hash = mix((this.hash ^ value) + 1);
  }

  /** Ends the run after this step. It does not throw, since the code under test would catch that. */
  fail(invariant: Invariant, detail: string): void {
    this.violation ??= { invariant, detail };
  }

  /**
   * Takes steps until `beforeStep` returns false or an invariant is broken. Each step is an immediate of its own,
   * because Node.js runs all promises and ticks between two immediates: so each starts with everything at rest.
   */
  run(beforeStep: () => boolean): Promise<void> {
    return new Promise((resolve) => {
      let isOver = false;
      let planned = 0;
      const step = (): void => {
        try {
          isOver ||= this.violation !== undefined || !beforeStep();
          if (!isOver) this.#step();
        } catch (error) {
          this.fail("no internal error", `uncaught ${String(error)}`);
        }
        if (--planned > 0) return;
        if (isOver) resolve();
        else plan();
      };
      const plan = (): void => {
        for (; planned < stepsPerTurn; planned++) setImmediate(step);
      };
      plan();
    });
  }

  #step(): void {
    let next = this.#agenda.take();
    while (next && !next.run) next = this.#agenda.take();
    if (!next) {
      this.fail("all finishes", "nothing is left to happen");
      return;
    }
    this.nowMs = next.atMs;
    this.steps++;
    this.absorb(next.atMs);
    next.run?.();
  }
}
