import type { Disk } from "../../runtime/src/log/disk.ts";
import { FileLog } from "../../runtime/src/log/file-log.ts";
import type { Log } from "../../runtime/src/log/log.ts";
import { faults, MemoryDisk } from "../../runtime/src/log/memory-disk.case.ts";
import type { Model } from "./model.ts";
import type { Plan } from "./plan.ts";
import type { Process } from "./process.ts";
import type { World } from "./world.ts";

/** The disk of a node that runs by itself, with the real file log on it. */
export class Drive {
  readonly #world: World;
  readonly #plan: Plan;
  readonly #model: Model;
  #disk = new MemoryDisk();
  /** The batches that the log has called durable. Positions count them. */
  readonly #durable: Uint8Array[] = [];
  #writerLatestMs = 0;

  constructor(world: World, plan: Plan, model: Model) {
    this.#world = world;
    this.#plan = plan;
    this.#model = model;
  }

  /** Forgets all that was not synced. */
  cutPower(): void {
    this.#disk = new MemoryDisk(this.#disk.durableContents());
  }

  openLog(process: Process): Log {
    const log = new FileLog("/log", { disk: this.#attach(process), fillRandom: this.#world.random.fill });
    return {
      recover: async (after, onBatch) => {
        let reached = after;
        await log.recover(after, (batch, position) => {
          reached = position;
          this.#onDurable(batch, position);
          return onBatch(batch, position);
        });
        if (reached >= this.#durable.length) return;
        this.#world.fail("only what is durable is revealed", `the log has lost the batch at ${reached + 1}`);
      },
      append: async (batch) => {
        const copy = Buffer.from(batch);
        this.#writerLatestMs = process.latestMs;
        const position = await log.append(batch);
        this.#onDurable(copy, position);
        return position;
      },
      trim: (position) => log.trim(position),
      close: () => log.close(),
    };
  }

  #onDurable(batch: Uint8Array, position: number): void {
    const known = this.#durable[position - 1];
    if (known === undefined && position === this.#durable.length + 1) {
      this.#durable.push(Buffer.from(batch));
      this.#model.commit(0, position, Buffer.from(batch), this.#writerLatestMs);
    } else if (known === undefined || Buffer.compare(known, batch) !== 0) {
      this.#world.fail("only what is durable is revealed", `the batch at ${position} is not the one that was there`);
    }
  }

  #attach(process: Process): Disk {
    const world = this.#world;
    const disk = this.#disk;
    disk.fault = undefined;
    const spoilNext = (): void => {
      disk.fault = { at: disk.operationCount, kind: world.random.pick(faults) };
      world.count(`faults of a disk: ${disk.fault.kind}`);
    };
    const change = async <Result>(work: () => Promise<Result>): Promise<Result> => {
      // A crash finds the operation not begun, half done, done but not synced, or done.
      const interrupt = (): void => {
        spoilNext();
        work().catch(() => {});
      };
      process.exitListeners.add(interrupt);
      await process.sleep(world.latencyMs());
      process.exitListeners.delete(interrupt);
      if (world.strikes(this.#plan.logFaultChance / 2)) spoilNext();
      return work();
    };
    return {
      async open(path) {
        const file = await change(() => disk.open(path));
        return {
          write: (parts, offset) => change(() => file.write(parts, offset)),
          truncate: (sizeBytes) => change(() => file.truncate(sizeBytes)),
          close: () => file.close(),
        };
      },
      read: (path) => disk.read(path),
      list: () => disk.list(),
      rename: (from, to) => change(() => disk.rename(from, to)),
      remove: (path) => change(() => disk.remove(path)),
      createDirectory: () => disk.createDirectory(),
      syncDirectory: () => change(() => disk.syncDirectory()),
    };
  }
}
