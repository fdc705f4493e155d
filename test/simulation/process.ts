import type { Clock } from "../../runtime/src/timers/clock.ts";
import type { World } from "./world.ts";

const epochMs = 1_700_000_000_000;

/**
 * One start of a node, and its clock. All that wakes the node's code goes through `after`, so a process that has
 * crashed is simply never called again, and one that is frozen is called late.
 */
export class Process implements Clock {
  readonly world: World;
  readonly name: string;
  readonly exitListeners = new Set<() => void>();
  isAlive = true;
  /** While it is true, the process runs but reaches neither Kafka nor another node. */
  isCutOff = false;
  /** The latest time that its clock has shown. */
  latestMs = 0;
  readonly #machine: { readonly skewMs: number };
  /** What fell due during a freeze, while there is one. */
  #overdue: (() => void)[] | undefined;

  constructor(world: World, name: string, machine: { readonly skewMs: number }) {
    this.world = world;
    this.name = name;
    this.#machine = machine;
  }

  get isFrozen(): boolean {
    return this.#overdue !== undefined;
  }

  nowMs(): number {
    const nowMs = epochMs + this.world.nowMs + this.#machine.skewMs;
    this.latestMs = Math.max(this.latestMs, nowMs);
    return nowMs;
  }

  /** Like the system's timers, it takes no notice of a jump of the clock. */
  after(delayMs: number, callback: () => void): () => void {
    const run = (): void => {
      if (this.#overdue) this.#overdue.push(() => (cancel = isCancelled ? cancel : this.#resume(run)));
      else if (this.isAlive) callback();
    };
    let isCancelled = false;
    let cancel = this.world.after(delayMs, run);
    return () => {
      isCancelled = true;
      cancel();
    };
  }

  soon(callback: () => void): void {
    this.after(0, callback);
  }

  sleep(delayMs: number): Promise<void> {
    return new Promise((resolve) => this.after(delayMs, resolve));
  }

  freeze(durationMs: number): void {
    const overdue: (() => void)[] = [];
    this.#overdue = overdue;
    this.world.after(durationMs, () => {
      this.world.trace?.(`${this.name} thaws`);
      this.#overdue = undefined;
      for (const resume of overdue) resume();
    });
  }

  exit(): void {
    if (!this.isAlive) return;
    this.isAlive = false;
    for (const listener of this.exitListeners) listener();
  }

  /** After a freeze, timers and input come in no particular order. */
  #resume(run: () => void): () => void {
    return this.world.after(this.world.random.between(0, 2), run);
  }
}
