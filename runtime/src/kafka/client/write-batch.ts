import { crc32c } from "@node-rs/crc32";
import type { Bytes } from "../../protocol/journal.ts";
import type { NewRecord } from "../broker.ts";

/** Where the fields of a record batch (format 2) start. The checksum covers all from the attributes on. */
export const batchField = {
  length: 8,
  leaderEpoch: 12,
  format: 16,
  checksum: 17,
  attributes: 21,
  lastOffsetDelta: 23,
  firstTimestamp: 27,
  lastTimestamp: 35,
  producerId: 43,
  count: 57,
  records: 61,
} as const;

const zigzag = (value: number): number => ((value << 1) ^ (value >> 31)) >>> 0;
const varintSize = (value: number): number => Math.ceil((32 - Math.clz32(zigzag(value) | 1)) / 7);
const fieldSize = (bytes: Bytes | null): number => (bytes ? varintSize(bytes.length) + bytes.length : 1);

function recordSize({ key, value, headers = [] }: NewRecord, index: number): number {
  let size = 2 + varintSize(index) + fieldSize(key) + fieldSize(value) + varintSize(headers.length);
  for (const [name, content] of headers) size += fieldSize(Buffer.from(name)) + fieldSize(content);
  return size;
}

/** Writes an uncompressed batch, copying each byte once. */
export function writeBatch(records: readonly NewRecord[], timestampMs: number): Buffer {
  const sizes = records.map(recordSize);
  const batch = Buffer.allocUnsafe(sizes.reduce((sum, size) => sum + varintSize(size) + size, batchField.records));
  let at: number = batchField.records;
  const writeVarint = (value: number): void => {
    let rest = zigzag(value);
    for (; rest > 0x7f; rest >>>= 7) batch[at++] = (rest & 0x7f) | 0x80;
    batch[at++] = rest;
  };
  const writeField = (bytes: Bytes | null): void => {
    writeVarint(bytes ? bytes.length : -1);
    if (!bytes) return;
    batch.set(bytes, at);
    at += bytes.length;
  };
  records.forEach(({ key, value, headers = [] }, index) => {
    writeVarint(sizes[index] as number);
    // No attributes, and the batch's own timestamp.
    at = batch.writeInt16BE(0, at);
    writeVarint(index);
    writeField(key);
    writeField(value);
    writeVarint(headers.length);
    for (const [name, content] of headers) {
      writeField(Buffer.from(name));
      writeField(content);
    }
  });
  batch.fill(0, 0, batchField.producerId);
  batch.writeInt32BE(batch.length - batchField.leaderEpoch, batchField.length);
  batch.writeInt32BE(-1, batchField.leaderEpoch);
  batch[batchField.format] = 2;
  batch.writeInt32BE(records.length - 1, batchField.lastOffsetDelta);
  batch.writeBigInt64BE(BigInt(timestampMs), batchField.firstTimestamp);
  batch.writeBigInt64BE(BigInt(timestampMs), batchField.lastTimestamp);
  // No producer id, epoch or sequence: each is -1.
  batch.fill(0xff, batchField.producerId, batchField.count);
  batch.writeInt32BE(records.length, batchField.count);
  batch.writeUInt32BE(crc32c(batch.subarray(batchField.attributes)), batchField.checksum);
  return batch;
}
