import { readdir, rm } from "node:fs/promises";
import { join, resolve } from "node:path";
import type { Logger } from "pino";
import { makeDirectory, systemDisk } from "../log/disk.ts";
import { explainFolderError } from "./data-folder.ts";
import { lockFolder } from "./folder-lock.ts";
import { cacheDirectoryName, harmlessNames, identityFileName } from "./identity.ts";
import { LevelStore } from "./level-store.ts";
import type { Store } from "./store.ts";
import { checkStoreVersion, stampStore } from "./versions.ts";

/** The data folder of a node in a cluster. It holds nothing that Kafka does not. */
export interface CacheFolder {
  readonly store: Store;
  close(): Promise<void>;
}

export async function openCacheFolder(path: string, logger: Logger): Promise<CacheFolder> {
  if (path === "") throw new Error("The path of the data folder is empty");
  const folder = resolve(path);
  let unlock: (() => Promise<void>) | undefined;
  try {
    await makeDirectory(systemDisk, folder);
    // A folder that is not ours must not even get a lock. Only the second check, under the lock, is final.
    await checkIsCache(folder);
    unlock = await lockFolder(folder);
    await checkIsCache(folder);
    const store = await openOrReplace(join(folder, cacheDirectoryName), logger);
    let closing: Promise<void> | undefined;
    return { store, close: () => (closing ??= store.close().finally(unlock)) };
  } catch (error) {
    await unlock?.();
    throw explainFolderError(folder, error as NodeJS.ErrnoException);
  }
}

async function checkIsCache(folder: string): Promise<void> {
  const names = await readdir(folder);
  if (names.includes(identityFileName)) {
    throw new Error(
      `The data folder ${folder} holds the data of a runtime on one machine, which a cluster on Kafka would not see. ` +
        "Nothing was changed; choose another folder.",
    );
  }
  await checkStoreVersion(join(folder, cacheDirectoryName));
  const stranger = names.find((name) => name !== cacheDirectoryName && !harmlessNames.includes(name));
  if (stranger === undefined) return;
  throw new Error(
    `The folder ${folder} is not a Perdure data folder: it holds ${JSON.stringify(stranger)}. ` +
      "Choose an empty or new folder.",
  );
}

async function openOrReplace(directory: string, logger: Logger): Promise<Store> {
  await stampStore(directory);
  try {
    return await LevelStore.open(directory);
  } catch (error) {
    const { message } = error as Error;
    if (!message.includes("Corruption")) throw error;
    logger.warn(`The cache is damaged, and will be rebuilt from Kafka: ${message}`);
    await rm(directory, { recursive: true });
    await stampStore(directory);
    return LevelStore.open(directory);
  }
}
