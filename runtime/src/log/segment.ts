/** The bytes of one file of the log. `docs/storage.md` has the layout and the reasoning. */
import { randomFillSync } from "node:crypto";
import { crc32 } from "node:zlib";

const magic = Buffer.from("PERDULOG", "latin1");
const formatVersion = 1;
const markerBytes = 8;
export const segmentHeaderBytes = 32;
export const recordHeaderBytes = 24;

/** A seal is a record without a batch, with one of these for its length. It proves that all before it was durable. */
export const seals = { closed: 0xffff_ffff, continued: 0xffff_fffe } as const;
type Seal = (typeof seals)[keyof typeof seals];

export interface Segment {
  readonly bytes: Buffer;
  /** Random bytes that start every record of this segment, and that no payload can know. */
  readonly marker: Buffer;
  /** Where each whole batch's record starts. */
  readonly offsets: readonly number[];
  /** Where the last whole batch ends. */
  readonly endOffset: number;
  readonly seal: Seal | undefined;
}

export function segmentName(firstPosition: number): string {
  return `${String(firstPosition).padStart(16, "0")}.log`;
}

export function firstPositionOf(name: string): number | undefined {
  return /^\d{16}\.log$/.test(name) ? Number.parseInt(name, 10) : undefined;
}

export function damageError(path: string, offset: number, cause: string): Error {
  return new Error(
    `The log file ${path} is damaged at offset ${offset}: ${cause}. Nothing was changed; restore the data from a backup.`,
  );
}

export function newSegmentHeader(
  firstPosition: number,
  fillRandom: (bytes: Uint8Array) => void = randomFillSync,
): { header: Buffer; marker: Buffer } {
  const marker = Buffer.alloc(markerBytes);
  fillRandom(marker);
  const header = Buffer.alloc(segmentHeaderBytes);
  header.set(magic, 0);
  header.writeUInt32LE(formatVersion, 8);
  header.writeBigUInt64LE(BigInt(firstPosition), 12);
  header.set(marker, 20);
  header.writeUInt32LE(crc32(header.subarray(0, 28)), 28);
  return { header, marker };
}

export function recordHeader(marker: Buffer, offset: number, content: Uint8Array | Seal): Buffer {
  const isSeal = typeof content === "number";
  const header = Buffer.allocUnsafe(recordHeaderBytes);
  header.set(marker, 0);
  header.writeUInt32LE(offset, 8);
  header.writeUInt32LE(isSeal ? content : content.length, 12);
  header.writeUInt32LE(isSeal ? 0 : crc32(content), 16);
  header.writeUInt32LE(crc32(header.subarray(0, 20)), 20);
  return header;
}

/** Finds the whole batches, and throws if what follows them is damage and not a torn tail. */
export function parseSegment(path: string, bytes: Buffer, firstPosition: number): Segment {
  const marker = checkSegmentHeader(path, bytes, firstPosition);
  const offsets: number[] = [];
  let offset = segmentHeaderBytes;
  while (isRecordHeader(bytes, marker, offset)) {
    const length = bytes.readUInt32LE(offset + 12);
    if (length === seals.closed || length === seals.continued) {
      checkNothingFollows(path, bytes, marker, offset);
      return { bytes, marker, offsets, endOffset: offset, seal: length };
    }
    const start = offset + recordHeaderBytes;
    const end = start + length;
    if (end > bytes.length || crc32(bytes.subarray(start, end)) !== bytes.readUInt32LE(offset + 16)) break;
    offsets.push(offset);
    offset = end;
  }
  checkNothingFollows(path, bytes, marker, offset);
  return { bytes, marker, offsets, endOffset: offset, seal: undefined };
}

/** A copy, so that whoever keeps part of a batch does not keep the whole file in memory. */
export function batchAt(segment: Segment, offset: number): Uint8Array {
  const start = offset + recordHeaderBytes;
  return Buffer.from(segment.bytes.subarray(start, start + segment.bytes.readUInt32LE(offset + 12)));
}

/** Needs only the first 12 bytes, and passes what is no segment at all. */
export function checkSegmentVersion(path: string, bytes: Buffer): void {
  const version = bytes.readUInt32LE(8);
  if (version <= formatVersion || !magic.equals(bytes.subarray(0, 8))) return;
  throw new Error(
    `The log file ${path} has format version ${version} (at offset 8), and this Perdure reads up to ` +
      `${formatVersion}. Nothing was changed; use a newer Perdure.`,
  );
}

/** A segment gets its name only once its header is durable, so a bad header is never a torn one. */
function checkSegmentHeader(path: string, bytes: Buffer, firstPosition: number): Buffer {
  if (bytes.length < 12 || !magic.equals(bytes.subarray(0, 8))) {
    throw damageError(path, 0, "it does not start like a Perdure log");
  }
  checkSegmentVersion(path, bytes);
  if (bytes.length < segmentHeaderBytes || crc32(bytes.subarray(0, 28)) !== bytes.readUInt32LE(28)) {
    throw damageError(path, 0, "its header fails its checksum");
  }
  const found = bytes.readBigUInt64LE(12);
  if (found !== BigInt(firstPosition)) {
    throw damageError(path, 12, `it starts at position ${found}, which is not the one in its name`);
  }
  return Buffer.from(bytes.subarray(20, 28));
}

/** A header names its own offset, so that not even a copy of this very file inside a batch passes for records. */
function isRecordHeader(bytes: Buffer, marker: Buffer, offset: number): boolean {
  return (
    offset + recordHeaderBytes <= bytes.length &&
    bytes.readInt32LE(offset) === marker.readInt32LE(0) &&
    bytes.readInt32LE(offset + 4) === marker.readInt32LE(4) &&
    bytes.readUInt32LE(offset + 8) === offset &&
    bytes.readUInt32LE(offset + 20) === crc32(bytes.subarray(offset, offset + 20))
  );
}

/**
 * A record is begun only when the one before it is durable. So any later header proves that the record at `offset`
 * was once whole. The search is by marker, because that record's length cannot be trusted.
 */
function checkNothingFollows(path: string, bytes: Buffer, marker: Buffer, offset: number): void {
  for (let at = bytes.indexOf(marker, offset + 1); at !== -1; at = bytes.indexOf(marker, at + 1)) {
    if (isRecordHeader(bytes, marker, at)) {
      throw damageError(path, offset, `the record there is not a whole batch, yet another follows at offset ${at}`);
    }
  }
}
