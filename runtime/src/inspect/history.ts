/** Reading an object's past. Changes hold the values that they replaced, so all else is worked out from its state. */
import { setImmediate } from "node:timers/promises";
import type { Horizon } from "../engine/evolve-history.ts";
import { type ObjectAddress, objectKey, seriesKey } from "../engine/keys.ts";
import { slotOfObject } from "../engine/routing.ts";
import type { Change, History } from "../engine/state.ts";
import { limits } from "../limits.ts";
import type { Wait } from "../partition/asks.ts";
import type { Bytes } from "../protocol/journal.ts";
import { Refusal } from "../protocol/refusal.ts";
import type { Inspected } from "./selection.ts";

export interface ValueChange extends Change {
  /** Undefined if the value was cleared. */
  readonly value: Bytes | undefined;
}

const expiredMeanwhile = (): Refusal => new Refusal(503, "the history expired while it was being read: try again");

const noHistory = { firstPage: 0, endPage: 0, tail: [], lastSequence: 0 };

/** An object as of one committed moment. Pages never change, though the oldest may expire while this is in use. */
export class ObjectPast {
  readonly state: ReadonlyMap<string, Bytes>;
  /** Every later change of the object has a higher sequence. */
  readonly sequence: number;
  readonly horizon: Horizon;
  readonly #runtime: Inspected;
  readonly #partition: number;
  readonly #object: string;
  readonly #history: Pick<History, keyof typeof noHistory>;

  static async read(runtime: Inspected, address: ObjectAddress): Promise<ObjectPast> {
    const partition = slotOfObject(address) % runtime.partitionCount;
    const object = objectKey(address);
    return new ObjectPast(runtime, partition, object, await runtime.tables.object(partition, object));
  }

  private constructor(
    runtime: Inspected,
    partition: number,
    object: string,
    { row, sequence, horizon }: Awaited<ReturnType<Inspected["tables"]["object"]>>,
  ) {
    this.state = row?.state ?? new Map();
    this.sequence = sequence;
    this.horizon = horizon;
    this.#runtime = runtime;
    this.#partition = partition;
    this.#object = object;
    this.#history = row?.history ?? noHistory;
  }

  /** Resolves when the object may have changed since this moment. */
  awaitChange(wait: Wait): Promise<void> {
    return this.#runtime.tables.awaitChange(this.#partition, this.#object, this.sequence, wait);
  }

  /** The state after all changes up to and including `atMs`, or undefined if one that came later is not kept. */
  async stateAt(atMs: number, signal: AbortSignal): Promise<Map<string, Bytes> | undefined> {
    if (atMs < this.horizon.atMs) return undefined;
    const state = new Map(this.state);
    for await (const page of this.#pages(this.#history.endPage, -1, signal)) {
      if (page === undefined) return undefined;
      for (const change of page.toReversed()) {
        if (change.atMs <= atMs) return state;
        if (change.previous === undefined) state.delete(change.name);
        else state.set(change.name, change.previous);
      }
    }
    return state;
  }

  /** Some of the changes below the sequence `before`, newest first, and the `before` of the next page. */
  async changesBefore(
    { before, sinceMs, name, limit }: { before: number; sinceMs: number; name?: string; limit: number },
    signal: AbortSignal,
  ): Promise<{ changes: ValueChange[]; next?: number }> {
    const found: Change[] = [];
    let bytes = 0;
    let seen = 0;
    let next = before;
    const result = async (more: boolean): ReturnType<ObjectPast["changesBefore"]> => {
      const changes = (await this.#withValues(found.reverse(), signal)).reverse();
      return { changes, next: more ? next : undefined };
    };
    for await (const page of this.#pages(await this.#pageReaching(before), -1, signal)) {
      if (page === undefined) break;
      for (const change of page.toReversed()) {
        if (change.sequence >= before) continue;
        if (change.atMs < sinceMs || change.sequence <= this.horizon.sequence) return result(false);
        const isFull = found.length >= limit || bytes >= limits.batchBytesMax;
        if (isFull || seen++ >= limits.inspectRowsPerPageMax) return result(true);
        next = change.sequence;
        if (name !== undefined && change.name !== name) continue;
        found.push(change);
        bytes += change.previous?.length ?? 0;
      }
    }
    return result(false);
  }

  /** The first few changes above the sequence `after`, oldest first; or undefined if one of them is not kept. */
  async changesAfter(after: number, signal: AbortSignal): Promise<ValueChange[] | undefined> {
    if (after < this.horizon.sequence || after > this.sequence) return undefined;
    const found: Change[] = [];
    let bytes = 0;
    if (after >= this.#history.lastSequence) return [];
    for await (const page of this.#pages(await this.#pageReaching(after + 1), 1, signal)) {
      if (page === undefined) return undefined;
      for (const change of page.filter(({ sequence }) => sequence > after)) {
        found.push(change);
        bytes += change.previous?.length ?? 0;
      }
      if (found.length >= limits.adminPageRowsMax || bytes >= limits.batchBytesMax) break;
    }
    return this.#withValues(found, signal);
  }

  /** A change's value is what the next change of that name replaced, or else what the state holds now. */
  async #withValues(changes: readonly Change[], signal: AbortSignal): Promise<ValueChange[]> {
    if (changes[0] === undefined) return [];
    const wanted = new Set(changes.map(({ sequence }) => sequence));
    const values = new Map<number, Bytes | undefined>();
    const open = new Map<string, number>();
    for await (const page of this.#pages(await this.#pageReaching(changes[0].sequence), 1, signal)) {
      if (page === undefined) throw expiredMeanwhile();
      for (const { sequence, name, previous } of page) {
        const earlier = open.get(name);
        if (earlier !== undefined) values.set(earlier, previous);
        if (wanted.has(sequence)) open.set(name, sequence);
        else open.delete(name);
      }
      if (values.size === wanted.size) break;
    }
    for (const [name, sequence] of open) values.set(sequence, this.state.get(name));
    return changes.map((change) => ({ ...change, value: values.get(change.sequence) }));
  }

  /** The first page that ends at or above a sequence, or else the tail. */
  async #pageReaching(sequence: number): Promise<number> {
    const { firstPage, endPage, tail, lastSequence } = this.#history;
    if (sequence > lastSequence || sequence >= (tail[0]?.sequence ?? Infinity)) return endPage;
    let [low, high] = [firstPage, endPage];
    // Most searches end near the newest page, so the steps start small.
    for (let step = 1; low < high; step *= 2) {
      const middle = Math.max(high - step, (low + high) >>> 1);
      const [page] = await this.#read([middle]);
      if (page === undefined) throw expiredMeanwhile();
      if ((page.at(-1) as Change).sequence >= sequence) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  /** The pages from `start` on, of which `endPage` is the tail. One that has expired is undefined. */
  async *#pages(start: number, step: 1 | -1, signal: AbortSignal): AsyncIterable<readonly Change[] | undefined> {
    const { firstPage, endPage, tail } = this.#history;
    for (let number = start, count = 1; number >= firstPage && number <= endPage; number += step * count) {
      signal.throwIfAborted();
      const left = step > 0 ? endPage - number : number - firstPage + 1;
      if (number === endPage) {
        count = 1;
        yield tail;
        continue;
      }
      count = Math.min(left, 2 * count, limits.inspectRowsPerTurnMax);
      const pages = await this.#read(Array.from({ length: count }, (_, index) => number + step * index));
      yield* pages;
    }
  }

  async #read(numbers: readonly number[]): Promise<(readonly Change[] | undefined)[]> {
    const keys = numbers.map((number) => seriesKey(this.#object, number));
    const pages = new Map(await this.#runtime.tables.get(this.#partition, "history", keys));
    await setImmediate();
    // A history that has expired and begun again uses the same numbers.
    const isOurs = (page?: readonly Change[]): boolean => (page?.[0]?.sequence ?? Infinity) <= this.sequence;
    return keys.map((key) => (isOurs(pages.get(key)) ? pages.get(key) : undefined));
  }
}
