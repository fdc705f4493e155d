import type { Event } from "../engine/events.ts";
import { entryBytes, requestBytes, resultBytes } from "../engine/journal.ts";
import { type Batch, encodeBatch } from "../format/format.ts";
import { limits } from "../limits.ts";
import type { Log } from "../log/log.ts";
import type { Clock } from "../timers/clock.ts";

export interface CommitterHost {
  readonly log: Log;
  readonly clock: Clock;
  /** The gathered events have just gone to the log, so the rows hold exactly what the log is about to. */
  onSealed(bytes: number): void;
  onUnencodable(batch: Batch): void;
  onCommitted?(events: number, bytes: number, durationMs: number): void;
  onFailure(error: unknown): void;
}

interface Waiter {
  readonly onDurable: () => void;
  readonly onLost: (() => void) | undefined;
}

/** Group commit: one append is in flight while the next batch gathers, and no timer delays either. */
export class Committer {
  /** The position of the last batch that is durable. */
  position: number;
  readonly #host: CommitterHost;
  #batch: Batch = [];
  #events = 0;
  #bytes = 0;
  #waiting: Waiter[] = [];
  /** Those who wait for the append in flight, if there is one. */
  #appending: Waiter[] | undefined;
  #appended: Promise<void> | undefined;
  #turn: "idle" | "planned" | "sealedEarly" = "idle";
  #abandoned = false;

  constructor(host: CommitterHost, position: number) {
    this.#host = host;
    this.position = position;
  }

  /** The number of events that wait for the next append. */
  get events(): number {
    return this.#events;
  }

  get isEmpty(): boolean {
    return this.#events === 0;
  }

  get isIdle(): boolean {
    return this.isEmpty && this.#appending === undefined;
  }

  get isFull(): boolean {
    return this.#events >= limits.batchEventsMax || this.#bytes >= limits.batchBytesMax;
  }

  add(partition: number, events: readonly Event[]): void {
    if (events.length === 0) return;
    this.#batch.push([partition, events]);
    this.#events += events.length;
    for (const event of events) this.#bytes += payloadBytes(event);
    this.#planSeal();
  }

  /** Makes sure that an append begins after this moment, even one with no events. */
  requireAppend(): void {
    this.#events ||= 1;
    this.#planSeal();
  }

  /** Calls `onDurable` once every event added so far is durable, or else `onLost`. Callbacks keep their order. */
  whenDurable(onDurable: () => void, onLost?: () => void): void {
    if (this.#abandoned) onLost?.();
    else if (!this.isEmpty) this.#waiting.push({ onDurable, onLost });
    else if (this.#appending) this.#appending.push({ onDurable, onLost });
    else onDurable();
  }

  /** Gives up on all that is not yet known to be durable, and resolves when the log is no longer in use. */
  async abandon(): Promise<void> {
    this.#abandoned = true;
    const lost = [...(this.#appending?.splice(0) ?? []), ...this.#waiting.splice(0)];
    for (const waiter of lost) waiter.onLost?.();
    await this.#appended;
  }

  /**
   * A batch is sealed once the input that has arrived is handled. A sizeable one goes sooner, so that the disk works
   * on it while the processor handles the rest; otherwise callers fall into step, and each waits for the other.
   */
  #planSeal(): void {
    if (this.#appending || this.isEmpty) return;
    if (this.#turn === "idle") {
      this.#turn = "planned";
      this.#host.clock.soon(() => {
        this.#turn = "idle";
        this.#seal();
      });
    }
    // Once in a turn, or a log that answers at once would let busy handlers shut all input out.
    if (this.#turn === "planned" && this.#events >= limits.batchEventsEnough) {
      this.#turn = "sealedEarly";
      queueMicrotask(() => this.#seal());
    }
  }

  #seal(): void {
    if (!this.#abandoned && !this.#appending && !this.isEmpty)
      this.#appended = this.#append().catch(this.#host.onFailure);
  }

  #encode(): Uint8Array {
    try {
      return encodeBatch(this.#batch);
    } catch (error) {
      this.#host.onUnencodable(this.#batch);
      throw error;
    }
  }

  async #append(): Promise<void> {
    const bytes = this.#encode();
    const events = this.#events;
    const startedAtMs = performance.now();
    const waiters = this.#waiting;
    this.#appending = waiters;
    this.#waiting = [];
    this.#batch = [];
    this.#events = this.#bytes = 0;
    const appended = this.#host.log.append(bytes);
    try {
      this.#host.onSealed(bytes.length);
    } finally {
      this.position = await appended;
    }
    this.#host.onCommitted?.(events, bytes.length, performance.now() - startedAtMs);
    // A callback may add another, which must not overtake those that are waiting.
    for (const waiter of waiters) waiter.onDurable();
    this.#appending = undefined;
    this.#planSeal();
  }
}

function payloadBytes(event: Event): number {
  if (event.type === "recorded") return entryBytes(event.entry);
  if (event.type === "accepted") return requestBytes(event.admission.request);
  return event.type === "finished" ? resultBytes(event.outcome) : 0;
}
