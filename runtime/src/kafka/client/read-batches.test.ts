import { crc32c } from "@node-rs/crc32";
import fc from "fast-check";
import { expect, test } from "vitest";
import { decompress } from "./codecs.ts";
import { readBatches } from "./read-batches.ts";
import { batchField, writeBatch } from "./write-batch.ts";

const bytes = fc.option(fc.uint8Array({ maxLength: 80, size: "max" }).map((array) => Buffer.from(array)));
const record = fc.record({
  key: bytes,
  value: bytes,
  headers: fc.array(fc.tuple(fc.constantFrom("", "a", "é", "__proto__"), bytes), { maxLength: 3 }),
});

function batchAt(offset) {
  const batch = writeBatch([{ key: null, value: Buffer.from("a value") }], 5);
  batch.writeBigInt64BE(BigInt(offset));
  return batch;
}

function withChecksum(batch) {
  batch.writeUInt32BE(crc32c(batch.subarray(batchField.attributes)), batchField.checksum);
  return batch;
}

test("reads back whatever was written", async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(record, { minLength: 1, maxLength: 80, size: "max" }), async (records) => {
      const read = await readBatches(writeBatch(records, 5), 0, []);
      expect(read.records).toEqual(records.map((each, offset) => ({ ...each, offset, timestampMs: 5 })));
    }),
    { numRuns: 10 },
  );
});

test("a batch that was cut short is left for the next fetch", async () => {
  for (let length = 0; length < batchAt(1).length; length++) {
    expect((await readBatches(Buffer.concat([batchAt(0), batchAt(1).subarray(0, length)]), 0, [])).nextOffset).toBe(1);
  }
});

test("the records before a corrupt batch are given, and then it is an error", async () => {
  const corrupt = batchAt(1);
  corrupt[corrupt.length - 3] ^= 1;
  const data = Buffer.concat([batchAt(0), corrupt, batchAt(2)]);
  expect(await readBatches(data, 0, [])).toMatchObject({ records: [{ offset: 0 }], nextOffset: 1 });
  await expect(readBatches(data, 1, [])).rejects.toThrow("offset 1 is unreadable: its checksum does not match");
});

test.each([1, 2, 3, 4, 5])("content that is not in its codec %i is an error", async (codec) => {
  const batch = batchAt(0);
  batch.writeInt16BE(codec, batchField.attributes);
  await expect(readBatches(withChecksum(batch), 0, [])).rejects.toThrow("offset 0 is unreadable");
});

test.each([2, 2 ** 31 - 1, -1])("a false count of %i records is an error", async (count) => {
  const batch = batchAt(0);
  batch.writeInt32BE(count, batchField.count);
  await expect(readBatches(withChecksum(batch), 0, [])).rejects.toThrow("offset 0 is unreadable");
});

test("a Snappy block that claims gigabytes is refused before it is expanded", async () => {
  await expect(decompress(2, Buffer.from([0xff, 0xff, 0xff, 0xff, 0x0f, 0]))).rejects.toThrow("expands to more than");
});
