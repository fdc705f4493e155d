import { randomBytes } from "node:crypto";
import { DocumentMetadata } from "../catalog/metadata.ts";
import type { Event } from "../engine/events.ts";
import { decodeBatch } from "../format/format.ts";
import { MemoryLog } from "../log/memory-log.ts";
import type { Storage } from "../node/storage.ts";
import { MemoryStore } from "../store/memory-store.ts";

export interface MemoryStorage extends Storage {
  /** While this is set, nothing is written: what the runtime has only in memory is lost, as in a crash. */
  isCut: boolean;
}

/** One partition, so that timers which are due together fire in the order in which they were set. */
export function createMemoryStorage(onCommit: (events: readonly Event[]) => void): MemoryStorage {
  const check = (): void => {
    if (storage.isCut) throw new Error("the test crashed the runtime");
  };
  class Log extends MemoryLog {
    override async append(batch: Uint8Array): Promise<number> {
      check();
      const appended = super.append(batch);
      onCommit(decodeBatch(Buffer.from(batch)).flatMap(([, events]) => events));
      return appended;
    }
  }
  class Store extends MemoryStore {
    override async write(...writes: Parameters<MemoryStore["write"]>): Promise<void> {
      check();
      return super.write(...writes);
    }
  }
  const storage: MemoryStorage = {
    isCut: false,
    identity: { partitionCount: 1, secret: randomBytes(32) },
    log: new Log(),
    store: new Store(),
    metadata: new DocumentMetadata({}, async () => {}),
    close: async () => {},
  };
  return storage;
}
