import type { Rows } from "../engine/state.ts";
import { decodeRow } from "../format/format.ts";
import { prefixRange, type TableName } from "../format/store-keys.ts";
import type { Partitions } from "../partition/asks.ts";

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
