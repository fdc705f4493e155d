/** As much of LevelDB's file formats as it takes to find their checksums. */
import { crc32c } from "@node-rs/crc32";

const pageBytes = 32_768;
const fragmentHeaderBytes = 7;
const fragment = { whole: 1, first: 2, last: 4 } as const;
const footerBytes = 48;
const tableMagic = 0xdb4775248b80fb57n;
const blockTrailerBytes = 5;

interface Records {
  /** Those before the gap. */
  readonly records: readonly Buffer[];
  /** Where the first fragment lies that is torn or damaged. */
  readonly gapOffset: number | undefined;
  /** Each write is synced before the next begins, so this shows that the gap is no torn write. */
  readonly hasRecordAfterGap: boolean;
}

interface Block {
  readonly offset: number;
  readonly sizeBytes: number;
}

class Cursor {
  readonly #bytes: Buffer;
  #offset = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  get isDone(): boolean {
    return this.#offset >= this.#bytes.length;
  }

  number(): number {
    for (let value = 0, scale = 1; ; scale *= 128) {
      const byte = this.#bytes[this.#offset++] ?? 0;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
  }

  skip(bytes: number): void {
    this.#offset += bytes;
  }

  block(): Block {
    return { offset: this.number(), sizeBytes: this.number() };
  }
}

function matches(bytes: Buffer, from: number, before: number, checksumOffset: number): boolean {
  const checksum = crc32c(bytes.subarray(from, before));
  return (((checksum >>> 15) | (checksum << 17)) + 0xa282ead8) >>> 0 === bytes.readUInt32LE(checksumOffset);
}

/** Reads a journal or a manifest. Like LevelDB, it goes on at the next page after a bad fragment. */
export function readRecords(bytes: Buffer): Records {
  const records: Buffer[] = [];
  let parts: Buffer[] = [];
  let gapOffset: number | undefined;
  for (let page = 0; page < bytes.length; page += pageBytes) {
    const pageEnd = Math.min(page + pageBytes, bytes.length);
    for (let offset = page; offset + fragmentHeaderBytes <= pageEnd; ) {
      const start = offset + fragmentHeaderBytes;
      const end = start + bytes.readUInt16LE(offset + 4);
      if (end > pageEnd || !matches(bytes, start - 1, end, offset)) {
        gapOffset ??= offset;
        break;
      }
      const type = bytes[start - 1];
      if (type === fragment.whole || type === fragment.first) {
        if (gapOffset !== undefined) return { records, gapOffset, hasRecordAfterGap: true };
        parts = [];
      }
      parts.push(bytes.subarray(start, end));
      const isEnd = type === fragment.whole || type === fragment.last;
      if (isEnd && gapOffset === undefined) records.push(Buffer.concat(parts));
      offset = end;
    }
  }
  return { records, gapOffset, hasRecordAfterGap: false };
}

/** The numbers of the files that are in use. Any other is what a crash left of unfinished work. */
export function readManifest(edits: readonly Buffer[]): { journalNumber: number; tables: Set<number> } {
  const tag = { comparator: 1, journal: 2, compactionPoint: 5, deletedTable: 6, newTable: 7 };
  const tables = new Set<number>();
  let journalNumber = 0;
  for (const edit of edits) {
    for (const cursor = new Cursor(edit); !cursor.isDone; ) {
      const field = cursor.number();
      const first = cursor.number();
      if (field === tag.comparator) cursor.skip(first);
      else if (field === tag.journal) journalNumber = first;
      else if (field === tag.compactionPoint) cursor.skip(cursor.number());
      else if (field === tag.deletedTable) tables.delete(cursor.number());
      else if (field === tag.newTable) {
        tables.add(cursor.number());
        // Its size, its first key and its last.
        cursor.number();
        cursor.skip(cursor.number());
        cursor.skip(cursor.number());
      }
    }
  }
  return { journalNumber, tables };
}

/** The offset of a block that fails its checksum, if the table has one. */
export async function firstDamageInTable(bytes: Buffer): Promise<number | undefined> {
  const footerOffset = bytes.length - footerBytes;
  if (footerOffset < 0 || bytes.readBigUInt64LE(bytes.length - 8) !== tableMagic) return Math.max(0, footerOffset);
  const isSound = ({ offset, sizeBytes }: Block): boolean => {
    const end = offset + sizeBytes;
    return end + blockTrailerBytes <= footerOffset && matches(bytes, offset, end + 1, end + 1);
  };
  const footer = new Cursor(bytes.subarray(footerOffset));
  // One index lists the filter, and the other the blocks of rows.
  for (const index of [footer.block(), footer.block()]) {
    if (!isSound(index)) return Math.min(index.offset, footerOffset);
    const entries = await contentsOf(bytes, index);
    const restartCount = entries.readUInt32LE(entries.length - 4);
    for (const cursor = new Cursor(entries.subarray(0, -4 * (restartCount + 1))); !cursor.isDone; ) {
      cursor.number();
      const keyBytes = cursor.number();
      cursor.number();
      cursor.skip(keyBytes);
      const block = cursor.block();
      if (!isSound(block)) return block.offset;
    }
  }
  return undefined;
}

async function contentsOf(bytes: Buffer, { offset, sizeBytes }: Block): Promise<Buffer> {
  const stored = bytes.subarray(offset, offset + sizeBytes);
  if (bytes[offset + sizeBytes] === 0) return stored;
  return (await import("snappy")).uncompressSync(stored, { asBuffer: true }) as Buffer;
}
