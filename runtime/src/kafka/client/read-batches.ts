import { crc32c } from "@node-rs/crc32";
import { limits } from "../../limits.ts";
import type { Fetched, KafkaRecord } from "../broker.ts";
import { decompress } from "./codecs.ts";
import { batchField } from "./write-batch.ts";

export interface AbortedTransaction {
  readonly producerId: bigint;
  readonly firstOffset: number;
}

const attribute = { codec: 0x07, appendTime: 0x08, transactional: 0x10, control: 0x20 } as const;

/**
 * Reads the committed records from an offset on. A last batch that the broker cut short is left for the next fetch,
 * and so is a corrupt one, unless it is the first: then it is an error.
 */
export async function readBatches(
  data: Buffer,
  offset: number,
  aborted: readonly AbortedTransaction[],
): Promise<Omit<Fetched, "endOffset">> {
  const upcoming = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint>();
  const records: KafkaRecord[] = [];
  let nextOffset = offset;
  let plainBytes = 0;
  for (let at = 0; at + batchField.leaderEpoch <= data.length && plainBytes < limits.kafkaFetchBytesMax; ) {
    const end = at + batchField.leaderEpoch + data.readUInt32BE(at + batchField.length);
    if (end > data.length) break;
    const batch = data.subarray(at, end);
    const firstOffset = Number(batch.readBigInt64BE(0));
    at = end;
    try {
      verify(batch);
      const attributes = batch.readInt16BE(batchField.attributes);
      const lastOffset = firstOffset + batch.readInt32BE(batchField.lastOffsetDelta);
      const producerId = batch.readBigInt64BE(batchField.producerId);
      while ((upcoming.at(-1)?.firstOffset ?? Number.POSITIVE_INFINITY) <= lastOffset) {
        aborting.add((upcoming.pop() as AbortedTransaction).producerId);
      }
      const isAborted = attributes & attribute.transactional && aborting.has(producerId);
      if (attributes & attribute.control) aborting.delete(producerId);
      else if (!isAborted && lastOffset >= offset && batch.readInt32BE(batchField.count) !== 0) {
        const stored = batch.subarray(batchField.records);
        const plain = attributes & attribute.codec ? await decompress(attributes & attribute.codec, stored) : stored;
        plainBytes += plain.length;
        for (const record of readRecords(batch, plain)) if (record.offset >= offset) records.push(record);
      }
      // Compaction keeps a batch's last offset even when it removes that record.
      nextOffset = Math.max(nextOffset, lastOffset + 1);
    } catch (error) {
      if (nextOffset > offset) break;
      throw new Error(`the batch at offset ${firstOffset} is unreadable: ${(error as Error).message}`);
    }
  }
  return { records, nextOffset };
}

function verify(batch: Buffer): void {
  const format = batch[batchField.format];
  if (format !== 2) throw new Error(`expected record format 2, which Kafka has written since 0.11, found ${format}`);
  if (batch.length < batchField.records) throw new Error("it is shorter than its header");
  if (crc32c(batch.subarray(batchField.attributes)) !== batch.readUInt32BE(batchField.checksum)) {
    throw new Error("its checksum does not match");
  }
}

function readRecords(batch: Buffer, plain: Buffer): KafkaRecord[] {
  const firstOffset = Number(batch.readBigInt64BE(0));
  const isAppendTime = batch.readInt16BE(batchField.attributes) & attribute.appendTime;
  const baseMs = Number(batch.readBigInt64BE(isAppendTime ? batchField.lastTimestamp : batchField.firstTimestamp));
  let at = 0;
  const readVarint = (): number => {
    const isNegative = (plain[at] ?? 0) & 1;
    let value = 0;
    for (let scale = 1; scale < 2 ** 70; scale *= 128) {
      const byte = plain[at++];
      if (byte === undefined) break;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return isNegative ? -(value + 1) / 2 : value / 2;
    }
    throw new Error("a record is cut short");
  };
  const readField = (): Buffer | null => {
    const length = readVarint();
    if (length < 0) return null;
    at += length;
    return plain.subarray(at - length, at);
  };
  const records: KafkaRecord[] = [];
  for (let left = batch.readInt32BE(batchField.count); left > 0; left--) {
    const length = readVarint();
    const end = at + length;
    // A record's attributes are unused.
    at++;
    const deltaMs = readVarint();
    const offset = firstOffset + readVarint();
    const key = readField();
    const value = readField();
    const headers: [string, Buffer | null][] = [];
    for (let count = readVarint(); count > 0; count--) headers.push([readField()?.toString() ?? "", readField()]);
    if (at !== end) throw new Error("a record's length does not match its content");
    records.push({ offset, timestampMs: isAppendTime ? baseMs : baseMs + deltaMs, key, value, headers });
  }
  if (at !== plain.length) throw new Error("its length does not match its records");
  return records;
}
