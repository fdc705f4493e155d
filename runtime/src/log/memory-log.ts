import type { Log } from "./log.ts";

/** A log for tests. It outlives `close`, so a restart is simulated by calling `recover` on it again. */
export class MemoryLog implements Log {
  readonly #batches: Uint8Array[] = [];
  #trimmedPosition = 0;
  #isRecovered = false;
  #isAppending = false;

  async recover(after: number, onBatch: Parameters<Log["recover"]>[1]): Promise<void> {
    this.#isRecovered = false;
    const lastPosition = this.#trimmedPosition + this.#batches.length;
    if (after < this.#trimmedPosition) {
      throw new Error(`The log starts at position ${this.#trimmedPosition + 1}, but is needed from ${after + 1}`);
    }
    if (after > lastPosition) {
      throw new Error(`The log ends at position ${lastPosition}, before the checkpoint at position ${after}`);
    }
    let position = after;
    for (const batch of this.#batches.slice(after - this.#trimmedPosition)) {
      await onBatch(Buffer.from(batch), ++position);
    }
    this.#isRecovered = true;
  }

  async append(batch: Uint8Array): Promise<number> {
    if (!this.#isRecovered) throw new Error("The log must recover before an append");
    if (this.#isAppending) throw new Error("The log takes one append at a time");
    const position = this.#trimmedPosition + this.#batches.push(Buffer.from(batch));
    this.#isAppending = true;
    await Promise.resolve();
    this.#isAppending = false;
    return position;
  }

  async trim(position: number): Promise<void> {
    this.#trimmedPosition += this.#batches.splice(0, position - this.#trimmedPosition).length;
  }

  async close(): Promise<void> {
    this.#isRecovered = false;
  }
}
