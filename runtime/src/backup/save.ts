import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { open, rename, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { systemDisk, temporarySuffix } from "../log/disk.ts";
import { decodeBackup } from "./backup-file.ts";
import type { Manifest } from "./cut.ts";

export interface Saved {
  readonly manifest: Manifest;
  readonly rowCount: number;
  readonly sizeBytes: number;
}

export interface SaveOptions {
  /** Called only once the file is known to be writable. */
  download(): AsyncIterable<Uint8Array>;
  onProgress(sizeBytes: number): void;
}

/** The file gets its name only when it is whole, checked and durable. Until then an older one of that name stays. */
export async function saveBackup(path: string, { download, onProgress }: SaveOptions): Promise<Saved> {
  if (path === "") throw new Error("the path of the backup file is empty");
  if ((await stat(path).catch(() => undefined))?.isFile() === false) {
    throw new Error(`${path} exists and is not a plain file: give the name of the file to write`);
  }
  const cannotWrite = (cause: NodeJS.ErrnoException): never => {
    const reason = cause.code === "ENOENT" ? `the folder ${dirname(path)} does not exist` : cause.message;
    throw new Error(`${path} cannot be written: ${reason}`, { cause });
  };
  const temporaryPath = `${path}.${randomBytes(4).toString("hex")}${temporarySuffix}`;
  const file = await open(temporaryPath, "wx", 0o600).catch(cannotWrite);
  const discard = (): void => rmSync(temporaryPath, { force: true });
  process.once("exit", discard);
  let sizeBytes = 0;

  async function* written(): AsyncGenerator<Uint8Array> {
    for await (const chunk of download()) {
      await file.writeFile(chunk).catch(cannotWrite);
      sizeBytes += chunk.length;
      onProgress(sizeBytes);
      yield chunk;
    }
  }

  const chunks = written();
  try {
    const { manifest, pages } = await decodeBackup(chunks, "The server's backup");
    let rowCount = 0;
    for await (const rows of pages) rowCount += rows.length;
    await file.sync().catch(cannotWrite);
    await file.close();
    await rename(temporaryPath, path).catch(cannotWrite);
    await systemDisk.syncDirectory(dirname(path));
    return { manifest, rowCount, sizeBytes };
  } finally {
    await chunks.return(undefined);
    await file.close();
    process.off("exit", discard);
    discard();
  }
}
