import { limits } from "../limits.ts";
import type { Clock } from "../timers/clock.ts";

/** The retries of something that can be closed. Closing cuts their pauses short. */
export class Lifetime {
  isOver = false;
  readonly #clock: Clock;
  readonly #name: string;
  readonly #sleepers = new Set<() => void>();

  constructor(clock: Clock, name: string) {
    this.#clock = clock;
    this.#name = name;
  }

  check(): void {
    if (this.isOver) throw new Error(`${this.#name} is closed`);
  }

  end(): void {
    this.isOver = true;
    for (const wake of this.#sleepers) wake();
  }

  async sleep(delayMs: number): Promise<void> {
    if (this.isOver) return;
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        cancel();
        this.#sleepers.delete(wake);
        resolve();
      };
      const cancel = this.#clock.after(delayMs, wake);
      this.#sleepers.add(wake);
    });
  }

  /** Gives the function to await after each failed try. It pauses ever longer, and throws once the time is up. */
  patience(task: string): (cause: unknown) => Promise<void> {
    let deadlineMs: number | undefined;
    let delayMs = 0;
    return async (cause) => {
      deadlineMs ??= this.#clock.nowMs() + limits.kafkaStorageRetryMsMax;
      if (this.#clock.nowMs() >= deadlineMs) {
        const reason = cause instanceof Error ? cause.message : String(cause);
        throw new Error(`${this.#name} could not ${task} in ${limits.kafkaStorageRetryMsMax} ms: ${reason}`, { cause });
      }
      if (delayMs > 0) await this.sleep(delayMs);
      delayMs = Math.min(limits.kafkaStorageRetryDelayMsMax, delayMs * 2 + 10);
      this.check();
    };
  }
}
