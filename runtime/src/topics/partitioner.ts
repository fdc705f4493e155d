import type { Bytes } from "../protocol/journal.ts";

const seed = 0x9747b28c;
const multiplier = 0x5bd1e995;

/** The partition that Java's producer gives a key, so that its records and ours for one key stay in one order. */
export function partitionOfKey(key: Bytes, partitionCount: number): number {
  return (murmur2(key) & 0x7fffffff) % partitionCount;
}

function murmur2(bytes: Bytes): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const tailStart = bytes.length & ~3;
  let hash = seed ^ bytes.length;
  for (let index = 0; index < tailStart; index += 4) {
    const word = Math.imul(view.getInt32(index, true), multiplier);
    hash = Math.imul(hash, multiplier) ^ Math.imul(word ^ (word >>> 24), multiplier);
  }
  for (let index = tailStart; index < bytes.length; index++) hash ^= view.getUint8(index) << (8 * (index - tailStart));
  if (tailStart < bytes.length) hash = Math.imul(hash, multiplier);
  hash = Math.imul(hash ^ (hash >>> 13), multiplier);
  return hash ^ (hash >>> 15);
}
