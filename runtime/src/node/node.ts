import { join } from "node:path";
import { lockDirectoryName } from "../store/folder-lock.ts";
import { assemble, type Node, type NodeOptions } from "./assemble.ts";
import { guardAgainstCrashes } from "./crash-guard.ts";
import { hostAlone } from "./hosting.ts";
import { openFolderStorage, type Storage } from "./storage.ts";

export interface FolderOptions extends NodeOptions {
  readonly dataDir: string;
  /** Counts only when the storage is created. */
  readonly partitionCount?: number;
}

/** Starts a node that runs by itself, from a folder. */
export async function startNode(options: FolderOptions): Promise<Node> {
  const storage = await openFolderStorage(options.dataDir, options.partitionCount);
  const deathsPath = join(options.dataDir, lockDirectoryName, "early-deaths");
  const guard = guardAgainstCrashes(deathsPath, options.endpoint, options.logger);
  const close = (): Promise<void> => {
    guard.close();
    return storage.close();
  };
  return startNodeOn({ ...storage, close }, { ...options, endpoint: guard.endpoint });
}

/** The node closes the storage when it stops, or fails to start. */
export function startNodeOn(storage: Storage, options: NodeOptions): Promise<Node> {
  return assemble(
    { ...storage, sharedStore: storage.store, host: (parts) => hostAlone(parts, storage.log, storage.store) },
    options,
  );
}
