/** The versions of what a folder holds. They are checked before it is locked, since even opening LevelDB writes. */
import { open, readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { batchFormat, rowFormat } from "../format/format.ts";
import { makeDirectory, replaceFile, systemDisk } from "../log/disk.ts";
import { checkSegmentVersion, firstPositionOf, segmentHeaderBytes } from "../log/segment.ts";

export const documentFormat = 1;

/** LevelDB leaves alone a file that it does not know. */
const stampName = "format.json";

export function refuseNewer(what: string, found: unknown, known: number): void {
  if (typeof found !== "number" || found <= known) return;
  throw new Error(
    `${what} has format version ${found}, and this Perdure reads up to ${known}. ` +
      "Nothing was changed; use a newer Perdure.",
  );
}

/** Says which rows, and which batches behind them, a store goes with. */
export async function stampStore(directory: string): Promise<void> {
  const path = join(directory, stampName);
  const text = `${JSON.stringify({ rows: rowFormat, batches: batchFormat })}\n`;
  if ((await readFile(path, "utf8").catch(ifMissing)) === text) return;
  await makeDirectory(systemDisk, directory);
  await replaceFile(systemDisk, path, Buffer.from(text));
}

export async function checkStoreVersion(directory: string): Promise<void> {
  const { rows, batches } = await fieldsOf(join(directory, stampName));
  refuseNewer(`The store in ${directory}`, rows, rowFormat);
  refuseNewer(`The log that goes with the store in ${directory}`, batches, batchFormat);
}

/** Damage is not its business: whoever reads a file in full can say more about that. */
export async function checkFolderVersions(folder: string): Promise<void> {
  await checkStoreVersion(join(folder, "store"));
  for (const name of (await readdir(join(folder, "documents")).catch(ifMissing)) ?? []) {
    const path = join(folder, "documents", name);
    if (name.endsWith(".json")) refuseNewer(`The file ${path}`, (await fieldsOf(path)).version, documentFormat);
  }
  for (const name of (await readdir(join(folder, "log")).catch(ifMissing)) ?? []) {
    if (firstPositionOf(name) === undefined) continue;
    const path = join(folder, "log", name);
    // A runtime that holds the folder may trim the file meanwhile.
    const file = await open(path).catch(ifMissing);
    const read = await file?.read(Buffer.alloc(segmentHeaderBytes)).finally(() => file.close());
    if (read) checkSegmentVersion(path, read.buffer);
  }
}

async function fieldsOf(path: string): Promise<Record<string, unknown>> {
  const text = await readFile(path, "utf8").catch(ifMissing);
  try {
    return Object(JSON.parse(text ?? "{}"));
  } catch {
    return {};
  }
}

function ifMissing(error: NodeJS.ErrnoException): undefined {
  if (error.code !== "ENOENT") throw error;
}
