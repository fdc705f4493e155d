/** The engine's tables: rows are read from the store on demand, changed in memory, and written behind. */
import type { PartitionState, Rows, Table } from "../engine/state.ts";
import { limits } from "../limits.ts";
import type { Store, StoreWrite } from "../store/store.ts";
import { decode, encode, type TableName, tableLetters, tablePrefix } from "./encoding.ts";

interface Slot {
  readonly prefix: string;
  readonly key: string;
  /** Undefined for a row that is deleted, or known not to exist. */
  row: unknown;
  /** The encoded size when last read or written. */
  bytes: number;
  dirty: boolean;
  /** Whether the store may have a row under this key. If not, a delete needs no write. */
  stored: boolean;
  usedAtSweep: number;
}

/** The rows that are likely to be read again. All others leave memory with their checkpoint. */
const worthKeeping: { readonly [Name in TableName]?: (row: Rows[Name]) => boolean } = {
  invocations: (invocation) => invocation.status === "running",
  objects: () => true,
  subscriptions: () => true,
  counters: () => true,
};

export class RowCache {
  readonly store: Store;
  /** The rows read or changed since the last sweep, by which the cache may have grown. */
  growth = 0;
  sweeps = 0;
  dirty: Slot[] = [];
  readonly #tables: CachedTable<unknown>[] = [];

  constructor(store: Store) {
    this.store = store;
  }

  open(partition: number): PartitionState {
    const tables = (Object.keys(tableLetters) as TableName[]).map((name) => {
      const keeps = worthKeeping[name] as ((row: unknown) => boolean) | undefined;
      const table = new CachedTable(this, tablePrefix(partition, name), keeps);
      this.#tables.push(table);
      return [name, table];
    });
    return { partition, ...Object.fromEntries(tables) };
  }

  /** Encodes every changed row as it is now. No sweep may follow until the store has the writes. */
  takeWrites(): StoreWrite[] {
    const writes: StoreWrite[] = [];
    for (const slot of this.dirty) {
      if (!slot.dirty) continue;
      const value = slot.row === undefined ? undefined : encode(slot.row);
      writes.push([slot.prefix + slot.key, value]);
      slot.bytes = value?.length ?? 0;
      slot.dirty = false;
      slot.stored = true;
    }
    this.dirty = [];
    this.growth = 0;
    return writes;
  }

  /** Lets go of unchanged rows: first those not worth keeping, then the longest unused until the rest fit. */
  sweep(): void {
    for (const age of [Number.POSITIVE_INFINITY, 16, 4, 1, 0]) {
      const kept = { rows: 0, bytes: 0 };
      for (const table of this.#tables) table.sweep(this.sweeps - age, kept);
      if (kept.rows <= limits.cacheRowsMax && kept.bytes <= limits.cacheBytesMax) break;
    }
    this.sweeps++;
  }
}

class CachedTable<Row> implements Table<Row> {
  readonly #cache: RowCache;
  readonly #prefix: string;
  readonly #keeps: ((row: Row) => boolean) | undefined;
  readonly #slots = new Map<string, Slot>();

  constructor(cache: RowCache, prefix: string, keeps: ((row: Row) => boolean) | undefined) {
    this.#cache = cache;
    this.#prefix = prefix;
    this.#keeps = keeps;
  }

  get(key: string): Row | undefined {
    const slot = this.#slots.get(key) ?? this.#load(key);
    slot.usedAtSweep = this.#cache.sweeps;
    return slot.row as Row | undefined;
  }

  put(key: string, row: Row): void {
    this.#change(this.#slots.get(key) ?? this.#add(key, true), row);
  }

  insert(key: string, row: Row): void {
    this.#change(this.#slots.get(key) ?? this.#add(key, false), row);
  }

  delete(key: string): void {
    const slot = this.#slots.get(key) ?? this.#add(key, true);
    if (slot.stored) {
      this.#change(slot, undefined);
      return;
    }
    slot.dirty = false;
    slot.row = undefined;
    this.#slots.delete(key);
    this.#cache.growth--;
  }

  sweep(usedAfter: number, kept: { rows: number; bytes: number }): void {
    for (const slot of this.#slots.values()) {
      if (slot.dirty) continue;
      if (slot.row !== undefined && slot.usedAtSweep > usedAfter && this.#keeps?.(slot.row as Row)) {
        kept.rows++;
        kept.bytes += slot.bytes;
      } else {
        this.#slots.delete(slot.key);
      }
    }
  }

  #load(key: string): Slot {
    const value = this.#cache.store.get(this.#prefix + key);
    const slot = this.#add(key, value !== undefined);
    if (value === undefined) return slot;
    slot.row = decode(value);
    slot.bytes = value.length;
    // Large rows count for more, so that reading a few of them brings the next sweep nearer.
    this.#cache.growth += value.length >> 13;
    return slot;
  }

  #add(key: string, stored: boolean): Slot {
    const usedAtSweep = this.#cache.sweeps;
    const slot: Slot = { prefix: this.#prefix, key, row: undefined, bytes: 0, dirty: false, stored, usedAtSweep };
    this.#slots.set(key, slot);
    this.#cache.growth++;
    return slot;
  }

  #change(slot: Slot, row: Row | undefined): void {
    slot.row = row;
    if (slot.dirty) return;
    slot.dirty = true;
    this.#cache.dirty.push(slot);
  }
}
