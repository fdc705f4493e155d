import type { Ingested } from "../engine/subscriptions.ts";
import { limits } from "../limits.ts";
import type { Ask, Partitions } from "../partition/asks.ts";

interface Lane {
  inFlight: number;
  readonly waiting: { readonly records: number; start(): void }[];
}

/**
 * Bounds the records that all pumps of a node have on their way to each partition. Taken a little at a time, most
 * invocations end before the next checkpoint; a flood is written to the store and read back, at twice the cost.
 * Each partition has its own share, so one that is away holds up no other.
 */
export class IngestWindow {
  /** The most that one command may carry. */
  readonly recordsMax: number;
  readonly #partitions: Partitions;
  readonly #lanes: readonly Lane[];

  constructor(partitions: Partitions, partitionCount: number) {
    this.recordsMax = Math.max(limits.ingestShareRecordsMin, Math.floor(limits.ingestRecordsMax / partitionCount));
    this.#partitions = partitions;
    this.#lanes = Array.from({ length: partitionCount }, () => ({ inFlight: 0, waiting: [] }));
  }

  async ask(partition: number, ask: Ask<"ingest">): Promise<Ingested> {
    const lane = this.#lanes[partition] as Lane;
    const records = ask.records.length;
    await new Promise<void>((start) => {
      lane.waiting.push({ records, start });
      this.#release(lane);
    });
    try {
      return await this.#partitions.ask(partition, ask);
    } finally {
      lane.inFlight -= records;
      this.#release(lane);
    }
  }

  #release(lane: Lane): void {
    for (let next = lane.waiting[0]; next && lane.inFlight + next.records <= this.recordsMax; next = lane.waiting[0]) {
      lane.waiting.shift();
      lane.inFlight += next.records;
      next.start();
    }
  }
}
