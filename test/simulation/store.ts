import { decodePosition } from "../../runtime/src/format/format.ts";
import { positionKey } from "../../runtime/src/format/store-keys.ts";
import { limits } from "../../runtime/src/limits.ts";
import type { KeyRange, Store } from "../../runtime/src/store/store.ts";
import type { Model } from "./model.ts";
import type { Plan } from "./plan.ts";
import type { Process } from "./process.ts";

type Row = readonly [key: string, value: Uint8Array];

/** A process's view of its machine's rows. A write that is under way at a crash is there afterwards, or is not. */
export function openStore(rows: Map<string, Uint8Array>, process: Process, plan: Plan, model: Model): Store {
  const { world } = process;
  const rowsIn = ({ from, before }: KeyRange): Row[] => [...rows].filter(([key]) => key >= from && key < before);

  async function change(work: () => void): Promise<void> {
    const fails = world.strikes(plan.storeFaultChance);
    if (fails) world.count("failed writes to a store", process.name);
    await process.sleep(world.latencyMs());
    if (!fails || world.random.chance(0.5)) work();
    await process.sleep(world.latencyMs());
    if (fails) throw new Error("injected failure of the store");
  }

  async function* pagesOf(found: readonly Row[]): AsyncIterable<readonly Row[]> {
    for (let start = 0; start < found.length; start += limits.scanPageRowsMax) {
      await process.sleep(world.latencyMs());
      yield found.slice(start, start + limits.scanPageRowsMax);
    }
  }

  return {
    get: (key) => rows.get(key),
    write(writes) {
      const copies = writes.map(([key, value]) => [key, value && Buffer.from(value)] as const);
      return change(() => {
        for (const [key, value] of copies) {
          if (value) rows.set(key, value);
          else rows.delete(key);
        }
        for (let partition = 0; partition < plan.partitionCount; partition++) {
          const key = positionKey(partition);
          const position = copies.find(([written]) => written === key)?.[1];
          if (position) model.replay.checkStore(process.name, rows, partition, decodePosition(position));
        }
      });
    },
    scan: (range) => pagesOf(rowsIn(range).sort(([one], [other]) => (one < other ? -1 : 1))),
    async clear(range) {
      const doomed = rowsIn(range);
      if (doomed.length === 0) return;
      for (const half of [doomed.splice(doomed.length >> 1), doomed]) {
        await change(() => {
          for (const [key] of half) rows.delete(key);
        });
      }
    },
    close: async () => {},
  };
}
