import { basename } from "node:path";
import type { Disk, SyncedFile } from "./disk.ts";

interface File {
  /** What reads see. */
  cached: Buffer;
  /** What a power cut leaves. */
  durable: Buffer;
}

/** An operation does nothing; does half and then finds the disk full; shows but is not durable; or works yet fails. */
export const faults = ["refused", "short", "unsynced", "landed"] as const;

/** One directory, with a page cache that can differ from the disk, and a fault at a chosen operation. */
export class MemoryDisk implements Disk {
  operationCount = 0;
  fault: { at: number; kind: (typeof faults)[number] } | undefined;
  #files = new Map<string, File>();
  #durableFiles = new Map<string, File>();

  constructor(contents: Record<string, Buffer> = {}) {
    for (const [name, bytes] of Object.entries(contents)) {
      this.#files.set(name, { cached: Buffer.from(bytes), durable: Buffer.from(bytes) });
    }
    this.#durableFiles = new Map(this.#files);
  }

  durableContents(): Record<string, Buffer> {
    return Object.fromEntries([...this.#durableFiles].map(([name, file]) => [name, Buffer.from(file.durable)]));
  }

  async open(path: string): Promise<SyncedFile> {
    const file = this.#files.get(basename(path)) ?? { cached: Buffer.alloc(0), durable: Buffer.alloc(0) };
    this.#perform(() => this.#files.set(basename(path), file));
    return {
      write: async (parts, offset) => {
        let bytes = Buffer.concat(parts);
        if (this.fault?.at === this.operationCount && this.fault.kind === "short") {
          bytes = bytes.subarray(0, bytes.length >> 1);
          this.fault = { at: this.operationCount + 1, kind: "refused" };
        }
        this.#perform(
          () => (file.cached = overwrite(file.cached, bytes, offset)),
          () => (file.durable = overwrite(file.durable, bytes, offset)),
        );
        return bytes.length;
      },
      truncate: async (sizeBytes) =>
        this.#perform(
          () => (file.cached = Buffer.concat([file.cached], sizeBytes)),
          () => (file.durable = Buffer.concat([file.durable], sizeBytes)),
        ),
      close: async () => {},
    };
  }

  async read(path: string): Promise<Buffer> {
    return Buffer.from(this.#file(path).cached);
  }

  async list(): Promise<string[]> {
    return [...this.#files.keys()];
  }

  async rename(from: string, to: string): Promise<void> {
    this.#perform(() => this.#files.set(basename(to), this.#file(from)).delete(basename(from)));
  }

  async remove(path: string): Promise<void> {
    this.#perform(() => this.#files.delete(basename(path)));
  }

  async createDirectory(): Promise<undefined> {}

  async syncDirectory(): Promise<void> {
    this.#perform(
      () => {},
      () => (this.#durableFiles = new Map(this.#files)),
    );
  }

  #file(path: string): File {
    const file = this.#files.get(basename(path));
    if (!file) throw new Error(`ENOENT: ${path}`);
    return file;
  }

  #perform(change: () => void, sync?: () => void): void {
    const kind = this.fault?.at === this.operationCount ? this.fault.kind : undefined;
    this.operationCount++;
    if (kind === "refused" || kind === "short") throw new Error("injected ENOSPC");
    change();
    if (kind !== "unsynced") sync?.();
    if (kind) throw new Error("injected EIO");
  }
}

function overwrite(file: Buffer, bytes: Buffer, offset: number): Buffer {
  const result = Buffer.concat([file], Math.max(file.length, offset + bytes.length));
  result.set(bytes, offset);
  return result;
}
