import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { limits } from "../../limits.ts";

const xerialMagic = Buffer.from("\x82SNAPPY\0", "latin1");

/** Expands the records of a batch. The libraries load on first use. */
export async function decompress(codec: number, data: Buffer): Promise<Buffer> {
  switch (codec) {
    case 1:
      return promisify(gunzip)(data, { maxOutputLength: limits.kafkaBatchBytesMax });
    case 2:
      return unsnappy(data);
    case 3: {
      // LZ4 expands at most 255 times, so the size can be checked afterwards.
      const plain = await (await import("lz4-napi")).decompressFrame(data);
      checkSize(plain.length);
      return plain;
    }
    case 4:
      return unzstd(data);
    default:
      throw new Error(`compression codec ${codec} is unknown`);
  }
}

function checkSize(bytes: number): void {
  if (bytes > limits.kafkaBatchBytesMax) throw new Error(`it expands to more than ${limits.kafkaBatchBytesMax} bytes`);
}

/** Java's client writes a 16-byte header and then blocks, each after its length. Others write one bare block. */
async function unsnappy(data: Buffer): Promise<Buffer> {
  const { uncompressSync } = await import("snappy");
  const blocks: Buffer[] = [];
  if (data.subarray(0, 8).equals(xerialMagic)) {
    for (let at = 16; at < data.length; ) {
      const end = at + 4 + data.readUInt32BE(at);
      blocks.push(data.subarray(at + 4, end));
      at = end;
    }
  } else blocks.push(data);
  checkSize(blocks.reduce((bytes, block) => bytes + declaredBytes(block), 0));
  return Buffer.concat(blocks.map((block) => uncompressSync(block, { asBuffer: true }) as Buffer));
}

/** A Snappy block starts with its expanded size, as a varint. */
function declaredBytes(block: Buffer): number {
  let bytes = 0;
  for (const [index, byte] of block.subarray(0, 5).entries()) {
    bytes += (byte & 0x7f) * 128 ** index;
    if (byte < 0x80) break;
  }
  return bytes;
}

async function unzstd(data: Buffer): Promise<Buffer> {
  const { Decompress } = await import("fzstd");
  const parts: Uint8Array[] = [];
  let bytes = 0;
  new Decompress((part) => {
    bytes += part.length;
    checkSize(bytes);
    parts.push(part);
  }).push(data, true);
  return Buffer.concat(parts);
}
