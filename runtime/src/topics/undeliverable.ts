import { seriesKey } from "../engine/keys.ts";
import type { Undeliverable } from "../engine/state.ts";
import { TableReader } from "../node/table-reader.ts";
import { Refusal } from "../protocol/refusal.ts";
import { numbersBelow, readRow, type TopicParts } from "./parts.ts";

/** Its id is its partition and its number there, as in `3-17`. */
export interface KeptRecord extends Undeliverable {
  readonly id: string;
}

/** The records that subscriptions could not deliver, as an operator lists and discards them. */
export class UndeliverableRecords {
  readonly #parts: TopicParts;

  constructor(parts: TopicParts) {
    this.#parts = parts;
  }

  /** Up to `limit` of them, in the order of their ids, and whether more follow. */
  async page(
    subscriptionId: string,
    after: string | undefined,
    limit: number,
  ): Promise<{ records: KeptRecord[]; more: boolean }> {
    const { partitions, partitionCount } = this.#parts;
    const [firstPartition, lastSeen] = after === undefined ? [0, -1] : this.#parse(after);
    const records: KeptRecord[] = [];
    for (let partition = firstPartition; partition < partitionCount; partition++) {
      const kept = (await readRow(this.#parts, partition, subscriptionId))?.undeliverable ?? [];
      const unseen = kept.filter((sequence) => partition > firstPartition || sequence > lastSeen);
      const keys = unseen.slice(0, limit - records.length).map((sequence) => seriesKey(subscriptionId, sequence));
      for (const [key, row] of await new TableReader(partitions).get(partition, "undeliverable", keys)) {
        records.push({ id: `${partition}-${Number(key.slice(subscriptionId.length + 1))}`, ...row });
      }
      if (unseen.length > keys.length) return { records, more: true };
    }
    return { records, more: false };
  }

  /** Discards one record, or all, and returns how many there were. */
  async discard(subscriptionId: string, id?: string): Promise<number> {
    const [only, sequence] = id === undefined ? [] : this.#parse(id);
    const ask = { type: "discardUndeliverable", subscriptionId, only: sequence } as const;
    const partitions = only === undefined ? numbersBelow(this.#parts.partitionCount) : [only];
    const counts = await Promise.all(partitions.map((partition) => this.#parts.partitions.ask(partition, ask)));
    return counts.reduce((total, count) => total + count, 0);
  }

  #parse(id: string): [partition: number, sequence: number] {
    const [, partition, sequence] = /^(\d{1,4})-(\d{1,15})$/.exec(id) ?? [];
    if (Number(partition) < this.#parts.partitionCount) return [Number(partition), Number(sequence)];
    throw new Refusal(400, `'${id}' is not the id of an undeliverable record`);
  }
}
