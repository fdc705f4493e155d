import { evolve } from "../engine/evolve.ts";
import type { PartitionState } from "../engine/state.ts";
import { decodeBatch } from "../format/format.ts";
import { limits } from "../limits.ts";
import type { Log } from "../log/log.ts";
import type { Store } from "../store/store.ts";
import { checkpointPosition, writeCheckpoint } from "./checkpointer.ts";
import { RowCache } from "./row-cache.ts";

export interface Recovered {
  readonly cache: RowCache;
  readonly states: ReadonlyMap<number, PartitionState>;
  readonly position: number;
}

/** Takes the log over, and evolves its partitions from their checkpoint to its end. */
export async function recover(log: Log, store: Store, partitions: readonly number[]): Promise<Recovered> {
  const cache = new RowCache(store);
  const states = new Map(partitions.map((partition) => [partition, cache.open(partition)]));
  // The partitions of one log are checkpointed together, so any one of them has the position.
  let position = checkpointPosition(store, partitions[0] ?? 0);
  let bytesSinceCheckpoint = 0;
  await log.recover(position, async (bytes, batchPosition) => {
    for (const [partition, events] of decodeBatch(bytes)) {
      const state = states.get(partition);
      if (state === undefined) throw new Error(`The batch at ${batchPosition} belongs to another log's partition`);
      for (const event of events) evolve(state, event);
    }
    position = batchPosition;
    bytesSinceCheckpoint += bytes.length;
    if (cache.growth < 4 * limits.checkpointRowsMax && bytesSinceCheckpoint < 4 * limits.checkpointLogBytesMax) return;
    bytesSinceCheckpoint = 0;
    await writeCheckpoint(cache, partitions, () => position);
  });
  return { cache, states, position };
}
