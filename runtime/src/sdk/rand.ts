import type { Rand } from "./context-types.ts";

const u64 = (value: bigint): bigint => BigInt.asUintN(64, value);
const rotateLeft = (value: bigint, bits: bigint): bigint => u64(value << bits) | (value >> (64n - bits));

function splitMix64(seed: bigint, step: bigint): bigint {
  let mixed = u64(seed + step * 0x9e3779b97f4a7c15n);
  mixed = u64((mixed ^ (mixed >> 30n)) * 0xbf58476d1ce4e5b9n);
  mixed = u64((mixed ^ (mixed >> 27n)) * 0x94d049bb133111ebn);
  return mixed ^ (mixed >> 31n);
}

/**
 * Blackman and Vigna's xoshiro256++, seeded by SplitMix64. Restate's SDK draws the same numbers from the same seed.
 * The sequence must never change: invocations in flight have made payment tokens from it.
 */
export function createRand(seed: bigint): Rand {
  let [a, b, c, d] = [splitMix64(seed, 1n), splitMix64(seed, 2n), splitMix64(seed, 3n), splitMix64(seed, 4n)];

  function next(): bigint {
    const result = u64(rotateLeft(u64(a + d), 23n) + a);
    [a, b, c, d] = [a ^ b ^ d, a ^ b ^ c, a ^ c ^ u64(b << 17n), rotateLeft(b ^ d, 45n)];
    return result;
  }

  return {
    random: () => Number(BigInt.asUintN(53, next())) / 2 ** 53,
    uuidv4() {
      const bytes = Buffer.allocUnsafe(16);
      bytes.writeBigUInt64LE(next(), 0);
      bytes.writeBigUInt64LE(next(), 8);
      bytes.writeUInt8((bytes.readUInt8(6) & 0x0f) | 0x40, 6);
      bytes.writeUInt8((bytes.readUInt8(8) & 0x3f) | 0x80, 8);
      return bytes.toString("hex").replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
    },
  };
}
