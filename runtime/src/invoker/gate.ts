import type { PartitionState } from "../engine/state.ts";

export type Ticket = readonly [state: PartitionState, id: string];

/** Counts the attempts that share a bound, and keeps in line the invocations that wait for a place. */
export class Gate {
  used = 0;
  readonly #limit: () => number;
  /** The line starts at `#next`. */
  #line: Ticket[] = [];
  #next = 0;

  constructor(limit: () => number) {
    this.#limit = limit;
  }

  get isFull(): boolean {
    return this.used >= this.#limit();
  }

  get hasLine(): boolean {
    return this.#next < this.#line.length;
  }

  get lineLength(): number {
    return this.#line.length - this.#next;
  }

  join(ticket: Ticket): void {
    this.#line.push(ticket);
  }

  /** Offers each free place to the next in line. */
  admit(start: (ticket: Ticket) => void): void {
    while (this.hasLine && !this.isFull) start(this.#line[this.#next++] as Ticket);
    if (this.#next * 2 < this.#line.length) return;
    this.#line = this.#line.slice(this.#next);
    this.#next = 0;
  }
}
