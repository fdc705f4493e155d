import { limits } from "../limits.ts";
import type { KeyRange, Store, StoreWrite } from "./store.ts";

type Row = readonly [key: string, value: Uint8Array];

/** A store for tests. It outlives `close`, so a restart is simulated by using it again. */
export class MemoryStore implements Store {
  readonly #rows = new Map<string, Uint8Array>();

  get(key: string): Uint8Array | undefined {
    const value = this.#rows.get(toBytes(key));
    return value && Buffer.from(value);
  }

  async write(writes: readonly StoreWrite[]): Promise<void> {
    for (const [key, value] of writes) {
      if (value === undefined) this.#rows.delete(toBytes(key));
      else this.#rows.set(toBytes(key), Buffer.from(value));
    }
  }

  scan(range: KeyRange): AsyncIterable<readonly Row[]> {
    return pagesOf(this.#rowsIn(range).sort(([a], [b]) => (a < b ? -1 : 1)));
  }

  async clear(range: KeyRange): Promise<void> {
    for (const [key] of this.#rowsIn(range)) this.#rows.delete(key);
  }

  async close(): Promise<void> {}

  #rowsIn(range: KeyRange): Row[] {
    const from = toBytes(range.from);
    const before = toBytes(range.before);
    return [...this.#rows].filter(([key]) => key >= from && key < before);
  }
}

/** One character for each UTF-8 byte, so that strings compare as LevelDB's keys do. */
function toBytes(key: string): string {
  return Buffer.from(key).toString("latin1");
}

async function* pagesOf(rows: readonly Row[]): AsyncIterable<readonly Row[]> {
  for (let start = 0; start < rows.length; start += limits.scanPageRowsMax) {
    yield rows
      .slice(start, start + limits.scanPageRowsMax)
      .map(([key, value]) => [Buffer.from(key, "latin1").toString(), Buffer.from(value)]);
  }
}
