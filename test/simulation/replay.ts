import type { Event } from "../../runtime/src/engine/events.ts";
import { evolve } from "../../runtime/src/engine/evolve.ts";
import type { Table, Tables } from "../../runtime/src/engine/state.ts";
import { decodeRow, encodeRow } from "../../runtime/src/format/format.ts";
import {
  partitionPrefix,
  positionKey,
  type TableName,
  tableLetters,
  tablePrefix,
} from "../../runtime/src/format/store-keys.ts";
import type { Plan } from "./plan.ts";
import type { World } from "./world.ts";

interface History {
  readonly table: TableName;
  row: unknown;
  /** The row's bytes after each batch that changed it. */
  readonly versions: { readonly position: number; readonly bytes: Uint8Array | undefined }[];
}

interface Partition {
  readonly tables: Tables;
  /** By the key in the store. */
  readonly histories: Map<string, History>;
}

/** The rows that the committed events alone give, from the first on, with no cache, checkpoint or snapshot. */
export class Replay {
  readonly #world: World;
  readonly #plan: Plan;
  readonly #partitions: readonly Partition[];
  readonly #changed = new Set<History>();
  /** By log. */
  readonly #positions: number[] = [];

  constructor(world: World, plan: Plan) {
    this.#world = world;
    this.#plan = plan;
    this.#partitions = Array.from({ length: plan.partitionCount }, (_, partition) => {
      const histories = new Map<string, History>();
      const names = Object.keys(tableLetters) as TableName[];
      const tables = Object.fromEntries(names.map((name) => [name, this.#table(histories, partition, name)]));
      return { tables: tables as Tables, histories };
    });
  }

  apply(partition: number, event: Event): void {
    evolve((this.#partitions[partition] as Partition).tables, event);
  }

  endBatch(log: number, position: number): void {
    this.#positions[log] = position;
    for (const { table, row, versions } of this.#changed) {
      versions.push({ position, bytes: row === undefined ? undefined : Buffer.from(encodeRow(table, row as never)) });
    }
    this.#changed.clear();
  }

  /** The keys of the rows that a table has now, in all partitions. */
  keys(table: TableName): string[] {
    return this.#partitions.flatMap(({ histories }) =>
      [...histories].flatMap(([key, history]) => (history.table === table && history.row !== undefined ? [key] : [])),
    );
  }

  /** A checkpoint is an owner's live rows, so each must be, to the byte, what the log gives at its position. */
  checkStore(node: string, rows: ReadonlyMap<string, Uint8Array>, partition: number, position: number): void {
    this.#world.count("checkpoints compared with the log", `${node}: ${partition} at ${position}`);
    const fail = (detail: string): void =>
      this.#world.fail("replay equals live state", `the checkpoint of ${node} at position ${position} ${detail}`);
    if (position > (this.#positions[this.#plan.isCluster ? partition : 0] ?? 0)) fail("is ahead of the log");
    const { histories } = this.#partitions[partition] as Partition;
    for (const [key, { table, versions }] of histories) {
      const expected = versions.findLast((version) => version.position <= position)?.bytes;
      const found = rows.get(key);
      if (found && expected ? Buffer.compare(found, expected) === 0 : found === expected) continue;
      fail(`has ${key} as ${describe(table, found)}, and the log gives ${describe(table, expected)}`);
      return;
    }
    const prefix = partitionPrefix(partition);
    for (const key of rows.keys()) {
      if (key.startsWith(prefix) && !histories.has(key) && key !== positionKey(partition)) fail(`has a stray ${key}`);
    }
  }

  #table(histories: Map<string, History>, partition: number, table: TableName): Table<unknown> {
    const prefix = tablePrefix(partition, table);
    const put = (key: string, row: unknown): void => {
      const history = histories.get(prefix + key) ?? { table, row, versions: [] };
      if (history.versions.length === 0) histories.set(prefix + key, history);
      history.row = row;
      this.#changed.add(history);
    };
    return { get: (key) => histories.get(prefix + key)?.row, put, insert: put, delete: (key) => put(key, undefined) };
  }
}

function describe(table: TableName, bytes: Uint8Array | undefined): string {
  return bytes ? toText(decodeRow(table, bytes)) : "absent";
}

/** JSON in which bytes and maps can be read. */
export function toText(value: unknown): string {
  return JSON.stringify(value, function (this: Record<string, unknown>, key, converted) {
    const item = this[key];
    if (item instanceof Uint8Array) return Buffer.from(item.subarray(0, 80)).toString();
    return item instanceof Map ? [...item] : converted;
  });
}
