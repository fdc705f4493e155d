import type { Rows } from "../engine/state.ts";
import { decodeRow } from "../format/format.ts";
import { prefixRange, type TableName } from "../format/store-keys.ts";
import type { Ask, Partitions, Reply, Wait } from "../partition/asks.ts";
import type { Awaiting } from "../protocol/journal.ts";

export type Row<Name extends TableName> = readonly [key: string, row: Rows[Name]];

/** Committed rows of any partition, for those who inspect the runtime. */
export class TableReader {
  readonly #partitions: Partitions;

  constructor(partitions: Partitions) {
    this.#partitions = partitions;
  }

  /** Those of the rows that exist, all as of one moment. */
  async get<Name extends TableName>(partition: number, table: Name, keys: readonly string[]): Promise<Row<Name>[]> {
    const rows = await this.#partitions.ask(partition, { type: "rows", table, keys });
    return rows.map(([key, value]) => [key, decodeRow(table, value)]);
  }

  /** An object's row, if it has one, and where its history stands at that moment. */
  async object(partition: number, object: string): Promise<Omit<Reply<"object">, "row"> & { row?: Rows["objects"] }> {
    const { row, sequence, horizon } = await this.#partitions.ask(partition, { type: "object", object });
    return { row: row && decodeRow("objects", row), sequence, horizon };
  }

  awaitChange(partition: number, object: string, after: number, wait: Wait): Promise<void> {
    return this.#partitions.ask(partition, { type: "awaitChange", object, after }, wait);
  }

  /** What the attempt of a running invocation waits for, which no row holds. */
  awaiting(partition: number, id: string): Promise<Awaiting | undefined> {
    return this.#partitions.ask(partition, { type: "awaiting", id });
  }

  /** The first rows in a range of the checkpoint, and whether more may follow. */
  async page<Name extends TableName>(
    partition: number,
    table: Name,
    range: Omit<Ask<"scan">, "type" | "table">,
  ): Promise<{ rows: Row<Name>[]; more: boolean }> {
    const { rows, more } = await this.#partitions.ask(partition, { type: "scan", table, ...range });
    return { rows: rows.map(([key, value]) => [key, decodeRow(table, value)]), more };
  }

  /** The first key in a range of the checkpoint, which `fresh` first brings up to date. */
  async firstKey(
    partition: number,
    table: TableName,
    range: { from: string; before: string | undefined; fresh: boolean },
  ): Promise<string | undefined> {
    const { rows } = await this.#partitions.ask(partition, { type: "scan", table, ...range, rowsMax: 1 });
    return rows[0]?.[0];
  }

  /** The rows whose keys start with `prefix`, a page at a time. Each is at least as new as the scan's start. */
  async *scan<Name extends TableName>(partition: number, table: Name, prefix = ""): AsyncIterable<Row<Name>[]> {
    const before = prefix === "" ? undefined : prefixRange(prefix).before;
    for (let from = prefix, fresh = true; ; fresh = false) {
      const { rows, more } = await this.#partitions.ask(partition, { type: "scan", table, from, before, fresh });
      yield rows.map(([key, value]) => [key, decodeRow(table, value)]);
      if (!more) return;
      from = `${rows.at(-1)?.[0]}\0`;
    }
  }
}
