import { decodePosition, encodePosition } from "../format/format.ts";
import { positionKey } from "../format/store-keys.ts";
import { limits } from "../limits.ts";
import type { Log } from "../log/log.ts";
import type { Store } from "../store/store.ts";
import type { Clock } from "../timers/clock.ts";
import type { Committer } from "./committer.ts";
import type { RowCache } from "./row-cache.ts";

export interface CheckpointerHost {
  readonly partitions: readonly number[];
  readonly log: Log;
  readonly clock: Clock;
  readonly cache: RowCache;
  readonly committer: Committer;
  onFailure(error: unknown): void;
}

/** The position that the store's checkpoint of a partition has reached. */
export function checkpointPosition(store: Store, partition: number): number {
  const stored = store.get(positionKey(partition));
  return stored === undefined ? 0 : decodePosition(stored);
}

/** Writes the cache's changed rows, with the position that they have reached, in one atomic write. */
export async function writeCheckpoint(
  cache: RowCache,
  partitions: readonly number[],
  durablePosition: () => Promise<number> | number,
): Promise<number | undefined> {
  const writes = cache.takeWrites();
  const position = await durablePosition();
  const hasMoved = position !== checkpointPosition(cache.store, partitions[0] ?? 0);
  if (hasMoved) {
    for (const partition of partitions) writes.push([positionKey(partition), encodePosition(position)]);
    await cache.store.write(writes);
  }
  cache.sweep();
  return hasMoved ? position : undefined;
}

/**
 * Decides when to take a checkpoint. Memory runs ahead of the log, so rows are encoded between two batches, and
 * written only when the earlier batch is durable: the store never holds what the log might not.
 */
export class Checkpointer {
  readonly #host: CheckpointerHost;
  #logBytes = 0;
  #wanted: Deferred | undefined;
  #writing: Promise<void> | undefined;
  #cancelTimer: (() => void) | undefined;
  #stopped = false;

  constructor(host: CheckpointerHost) {
    this.#host = host;
  }

  /** Whether changes come faster than the store takes them. */
  get isBehind(): boolean {
    return (
      this.#host.cache.growth >= 8 * limits.checkpointRowsMax || this.#logBytes >= 8 * limits.checkpointLogBytesMax
    );
  }

  /** Resolves when the store holds all that has happened so far. */
  flush(): Promise<void> {
    if (this.#stopped) return Promise.reject(new Error("The partition has stopped"));
    this.#wanted ??= withResolvers();
    const { promise } = this.#wanted;
    this.poke();
    return promise;
  }

  onSealed(bytes: number): void {
    this.#logBytes += bytes;
    this.#host.cache.putAwaySettled();
    this.#cancelTimer ??= this.#host.clock.after(limits.checkpointDelayMsMax, () => void this.flush().catch(() => {}));
    this.poke();
  }

  /** Starts a checkpoint if one is due and this is a moment between two batches. */
  poke(): void {
    const { cache, committer } = this.#host;
    if (this.#writing || this.#stopped || !committer.isEmpty) return;
    const due = cache.growth >= limits.checkpointRowsMax || this.#logBytes >= limits.checkpointLogBytesMax;
    if (!due && !this.#wanted) return;
    const wanted = this.#wanted;
    this.#cancelTimer?.();
    this.#wanted = this.#cancelTimer = undefined;
    this.#logBytes = 0;
    this.#writing = this.#write().then(
      () => {
        this.#writing = undefined;
        wanted?.resolve();
        this.poke();
      },
      (error) => {
        wanted?.reject(error);
        this.#host.onFailure(error);
      },
    );
  }

  /** Resolves when no write is under way, after which the store may be given to another owner. */
  async stop(): Promise<void> {
    this.#stopped = true;
    this.#cancelTimer?.();
    this.#wanted?.reject(new Error("The partition has stopped"));
    await this.#writing;
  }

  async #write(): Promise<void> {
    const { cache, partitions, committer, log } = this.#host;
    const position = await writeCheckpoint(
      cache,
      partitions,
      () =>
        new Promise((resolve, reject) =>
          committer.whenDurable(
            () => resolve(committer.position),
            () => reject(new Error("The partition has stopped")),
          ),
        ),
    );
    if (position !== undefined) await log.trim(position);
  }
}

interface Deferred {
  readonly promise: Promise<void>;
  resolve(): void;
  reject(error: unknown): void;
}

/** `Promise.withResolvers`, which Node 20 lacks. */
function withResolvers(): Deferred {
  const made = {} as { promise: Promise<void>; resolve(): void; reject(error: unknown): void };
  made.promise = new Promise((resolve, reject) => Object.assign(made, { resolve, reject }));
  return made;
}
