/** One service's invocations in one partition, walked from the newest to the oldest by way of `byService`. */
import { idsPerServicePage } from "../engine/evolve-invocation.ts";
import { seriesKey } from "../engine/keys.ts";
import type { Invocation } from "../engine/state.ts";
import { limits } from "../limits.ts";
import type { Inspected } from "./selection.ts";

interface Arrival {
  readonly invocation: Invocation;
  /** The walk's position once this one has been taken. */
  readonly position: number;
}

export class Arrivals {
  readonly service: string;
  readonly partition: number;
  /** Counts the places that are left, in pages that may have lost entries. A later walk can start from it. */
  position: number;
  /** A measure of the work done so far. */
  rowsRead = 0;
  readonly #tables: Inspected["tables"];
  readonly #key: string | undefined;
  /** Oldest first. */
  #ahead: Arrival[] = [];
  #sliceLength = 2;
  #isCheckpointFresh = false;

  /** With a `key`, the rows of other keys are not read, but for one in each page that tells how far the walk is. */
  constructor({ tables }: Inspected, service: string, partition: number, position: number, key: string | undefined) {
    this.#tables = tables;
    this.service = service;
    this.partition = partition;
    this.position = position;
    this.#key = key;
  }

  /** After `fill`, undefined only at the end. */
  get head(): Invocation | undefined {
    return this.#ahead.at(-1)?.invocation;
  }

  take(): void {
    this.position = this.#ahead.pop()?.position ?? 0;
  }

  async fill(): Promise<void> {
    while (this.#ahead.length === 0 && this.position > 0) {
      const number = Math.floor((this.position - 1) / idsPerServicePage);
      const start = number * idsPerServicePage;
      const [row] = await this.#tables.get(this.partition, "byService", [seriesKey(this.service, number)]);
      if (row === undefined) {
        this.position = (await this.#endOfPagesBefore(number)) * idsPerServicePage;
        continue;
      }
      this.#sliceLength = Math.min(2 * this.#sliceLength, limits.inspectRowsPerTurnMax);
      const slice = Array.from(row[1], ([id, key], place) => ({ id, key, position: start + place }))
        .slice(0, this.position - start)
        .filter(({ key, position }) => this.#key === undefined || key === this.#key || position === start)
        .slice(-this.#sliceLength);
      const ids = slice.map(({ id }) => id);
      const rows = new Map(await this.#tables.get(this.partition, "invocations", ids));
      // A page costs about as much to read as this many invocations.
      this.rowsRead += 8 + ids.length;
      this.#ahead = slice.flatMap(({ id, position }) => {
        const invocation = rows.get(id);
        return invocation ? [{ invocation, position }] : [];
      });
      if (this.#ahead.length === 0) this.position = slice[0]?.position ?? start;
    }
  }

  /** Expiry leaves gaps of any length, and the store scans only forwards, so this bisects. */
  async #endOfPagesBefore(missing: number): Promise<number> {
    let [low, high] = [0, missing];
    for (let from = 0; low < high; from = Math.floor((low + high) / 2)) {
      const range = { from: seriesKey(this.service, from), before: seriesKey(this.service, high) };
      const key = await this.#tables.firstKey(this.partition, "byService", {
        ...range,
        fresh: !this.#isCheckpointFresh,
      });
      this.#isCheckpointFresh = true;
      if (key === undefined) high = from;
      else low = Number(key.slice(this.service.length + 1)) + 1;
    }
    return low;
  }
}
