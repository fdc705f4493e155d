/**
 * Checks LevelDB's files against their own checksums, before it opens them. The binding has no way to ask LevelDB
 * for that, so it would serve a damaged row, skip a damaged write, or start empty without its `CURRENT` file.
 */
import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { limits } from "../limits.ts";

/** Throws an error that says "Corruption", as LevelDB's own do, and names the file. It changes nothing. */
export async function checkLevelFiles(directory: string): Promise<void> {
  const names = await readdir(directory);
  const journals = names.filter((name) => /^\d+\.log$/.test(name)).sort((a, b) => numberOf(a) - numberOf(b));
  const damage = (name: string, cause: string): Error => new Error(`Corruption: ${join(directory, name)} ${cause}`);
  if (!names.includes("CURRENT")) {
    if (journals.length > 0 || names.some((name) => name.endsWith(".ldb"))) throw damage("CURRENT", "is missing");
    return;
  }
  const { firstDamageInTable, readManifest, readRecords } = await import("./level-files.ts");
  const read = (name: string): Promise<Buffer> => {
    if (!names.includes(name)) throw damage(name, "is missing");
    return readFile(join(directory, name));
  };

  const manifestName = /^(MANIFEST-\d+)\n$/.exec((await read("CURRENT")).toString())?.[1];
  if (manifestName === undefined) throw damage("CURRENT", "names no manifest");
  const manifest = readRecords(await read(manifestName));
  if (manifest.hasRecordAfterGap) throw damage(manifestName, `is damaged at offset ${manifest.gapOffset}`);
  const { journalNumber, tables } = readManifest(manifest.records);

  // Losing the last writes leaves an older checkpoint, which is sound. Losing one before a later one is not.
  const firstJournal = fileName(journalNumber, "log");
  let gap = journalNumber === 0 || names.includes(firstJournal) ? undefined : damage(firstJournal, "is missing");
  for (const name of journals.filter((each) => numberOf(each) >= journalNumber)) {
    const { records, gapOffset, hasRecordAfterGap } = readRecords(await read(name));
    if (gap && records.length > 0) throw gap;
    if (gapOffset !== undefined) gap = damage(name, `is damaged at offset ${gapOffset}`);
    if (hasRecordAfterGap) throw gap;
  }

  let checkedBytes = 0;
  for (const number of [...tables].sort((a, b) => b - a)) {
    if (checkedBytes >= limits.storeCheckBytesMax) break;
    const name = fileName(number, "ldb");
    const bytes = await read(name);
    const offset = await firstDamageInTable(bytes);
    if (offset !== undefined) throw damage(name, `is damaged at offset ${offset}`);
    checkedBytes += bytes.length;
  }
}

function numberOf(name: string): number {
  return Number.parseInt(name, 10);
}

function fileName(number: number, extension: string): string {
  return `${String(number).padStart(6, "0")}.${extension}`;
}
