/** The bytes of a backup. `docs/backup.md` has the layout. */
import { createHash, type Hash } from "node:crypto";
import { promisify } from "node:util";
import { crc32, deflateRaw, inflateRaw } from "node:zlib";
import { rowFormat } from "../format/format.ts";
import { limits } from "../limits.ts";
import type { EncodedRow } from "../partition/asks.ts";
import { documentFormat, refuseNewer } from "../store/versions.ts";
import { ByteSource } from "./byte-source.ts";
import type { Cut, Manifest } from "./cut.ts";

const magic = Buffer.from("PERDUBAK", "latin1");
const formatVersion = 1;
const fileHeaderBytes = 12;
const blockHeaderBytes = 9;
const digestBytes = 32;
const rowHeaderBytes = 8;
const kinds = { manifest: 1, rows: 2, end: 3 } as const;

const deflate = promisify(deflateRaw);
const inflate = promisify(inflateRaw);

/** Holds one page at a time, and compresses it off the event loop. */
export async function* encodeBackup({ manifest, pages }: Cut): AsyncGenerator<Buffer> {
  const header = Buffer.alloc(fileHeaderBytes);
  header.set(magic);
  header.writeUInt32LE(formatVersion, magic.length);
  const hash = createHash("sha256").update(header);
  yield header;
  const formats = { rows: rowFormat, metadata: documentFormat };
  yield await encodeBlock(hash, kinds.manifest, Buffer.from(JSON.stringify({ formats, ...manifest })));
  for await (const rows of pages) yield await encodeBlock(hash, kinds.rows, encodeRows(rows));
  yield await encodeBlock(hash, kinds.end, Buffer.alloc(0));
}

/** No block is used before its checksum has passed, and the pages end without an error only if the file was whole. */
export async function decodeBackup(chunks: AsyncIterable<Uint8Array>, name: string): Promise<Cut> {
  const source = new ByteSource(chunks);
  const header = await source.take(fileHeaderBytes);
  if (header.length === 0) throw new Error(`${name} is empty, and so no Perdure backup`);
  if (!magic.subarray(0, header.length).equals(header.subarray(0, magic.length))) {
    throw new Error(`${name} is not a Perdure backup`);
  }
  const cutShort = (): Error => new Error(`${name} is cut short: it ends after ${source.offset} bytes`);
  const damaged = (offset: number, cause: string): Error =>
    new Error(`${name} is damaged at offset ${offset}: ${cause}`);
  if (header.length < fileHeaderBytes) throw cutShort();
  refuseNewer(name, header.readUInt32LE(magic.length), formatVersion);
  const hash = createHash("sha256").update(header);

  async function take(count: number): Promise<Buffer> {
    const bytes = await source.take(count);
    if (bytes.length < count) throw cutShort();
    return bytes;
  }

  async function readBlock(...expected: number[]): Promise<{ kind: number; content: Buffer }> {
    const { offset } = source;
    const head = await take(blockHeaderBytes);
    if (crc32(head.subarray(0, 5)) !== head.readUInt32LE(5))
      throw damaged(offset, "a block's header fails its checksum");
    const kind = head.readUInt8(0);
    const length = head.readUInt32LE(1);
    if (!expected.includes(kind)) throw damaged(offset, "a block is out of place");
    if (length > limits.backupBlockBytesMax) throw damaged(offset, `a block claims ${length} bytes`);
    const packed = await take(length);
    const digest = hash.update(head).update(packed).copy().digest();
    if (!digest.equals(await take(digestBytes))) throw damaged(offset, "the block there fails its checksum");
    return { kind, content: await inflate(packed, { maxOutputLength: limits.backupBlockBytesMax }) };
  }

  async function* readPages(): AsyncGenerator<EncodedRow[]> {
    for (;;) {
      const { kind, content } = await readBlock(kinds.rows, kinds.end);
      if (kind === kinds.end) break;
      yield decodeRows(content);
    }
    const { offset } = source;
    if ((await source.take(1)).length > 0) throw damaged(offset, "bytes follow its end");
  }

  const { formats, ...manifest } = JSON.parse((await readBlock(kinds.manifest)).content.toString());
  refuseNewer(`The store in ${name}`, formats.rows, rowFormat);
  refuseNewer(`The metadata in ${name}`, formats.metadata, documentFormat);
  return { manifest: manifest as Manifest, pages: readPages() };
}

/** The digest covers all blocks so far, so none can be dropped, repeated or moved. */
async function encodeBlock(hash: Hash, kind: number, content: Buffer): Promise<Buffer> {
  if (content.length > limits.backupBlockBytesMax) {
    throw new Error(`A page of ${content.length} bytes is more than a backup's ${limits.backupBlockBytesMax}`);
  }
  const packed = await deflate(content, { level: 1, chunkSize: limits.scanPageBytesMax });
  const head = Buffer.alloc(blockHeaderBytes);
  head.writeUInt8(kind, 0);
  head.writeUInt32LE(packed.length, 1);
  head.writeUInt32LE(crc32(head.subarray(0, 5)), 5);
  return Buffer.concat([head, packed, hash.update(head).update(packed).copy().digest()]);
}

function encodeRows(rows: readonly EncodedRow[]): Buffer {
  const size = rows.reduce((sum, [key, value]) => sum + rowHeaderBytes + Buffer.byteLength(key) + value.length, 0);
  const bytes = Buffer.allocUnsafe(size);
  let at = 0;
  for (const [key, value] of rows) {
    const keyBytes = bytes.write(key, at + rowHeaderBytes);
    bytes.writeUInt32LE(keyBytes, at);
    bytes.writeUInt32LE(value.length, at + 4);
    bytes.set(value, at + rowHeaderBytes + keyBytes);
    at += rowHeaderBytes + keyBytes + value.length;
  }
  return bytes;
}

function decodeRows(bytes: Buffer): EncodedRow[] {
  const rows: EncodedRow[] = [];
  for (let at = 0; at < bytes.length; ) {
    const valueAt = at + rowHeaderBytes + bytes.readUInt32LE(at);
    const end = valueAt + bytes.readUInt32LE(at + 4);
    rows.push([bytes.toString("utf8", at + rowHeaderBytes, valueAt), bytes.subarray(valueAt, end)]);
    at = end;
  }
  return rows;
}
