import type { Clock } from "./clock.ts";

/** The life of a loop in the background. Ending it cuts the loop's pauses short, and leaves no timer behind. */
export class Life {
  isOver = false;
  readonly #clock: Clock;
  readonly #pauses = new Set<() => void>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  async pause(delayMs: number): Promise<void> {
    if (this.isOver) return;
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        cancel();
        this.#pauses.delete(wake);
        resolve();
      };
      const cancel = this.#clock.after(delayMs, wake);
      this.#pauses.add(wake);
    });
  }

  end(): void {
    this.isOver = true;
    for (const wake of this.#pauses) wake();
  }
}
