import { open, stat } from "node:fs/promises";
import { limits } from "../limits.ts";
import { decodeBackup } from "./backup-file.ts";
import type { Cut } from "./cut.ts";

/** A restore reads its file twice: to check all of it before the target is touched, and to load it. */
export interface BackupFile {
  read(pass: "Checking" | "Restoring"): Promise<Cut>;
  close(): Promise<void>;
}

/** Both passes go through one descriptor, so a newer backup may take the file's name meanwhile. */
export async function openBackup(path: string, onProgress: (pass: string, share: number) => void): Promise<BackupFile> {
  const cannotRead = (cause: NodeJS.ErrnoException): never => {
    const problem = cause.code === "ENOENT" ? "does not exist" : `cannot be read: ${cause.message}`;
    throw new Error(`The backup file ${path} ${problem}`, { cause });
  };
  if (!(await stat(path).catch(cannotRead)).isFile()) throw new Error(`The backup ${path} is not a plain file`);
  const file = await open(path).catch(cannotRead);

  async function* chunksOf(pass: string): AsyncGenerator<Uint8Array> {
    const { size } = await file.stat();
    for (let position = 0; ; ) {
      const buffer = Buffer.allocUnsafe(limits.scanPageBytesMax);
      const { bytesRead } = await file.read({ buffer, position }).catch(cannotRead);
      if (bytesRead === 0) return;
      position += bytesRead;
      onProgress(pass, position / size);
      yield buffer.subarray(0, bytesRead);
    }
  }

  return { read: (pass) => decodeBackup(chunksOf(pass), `The file ${path}`), close: () => file.close() };
}
