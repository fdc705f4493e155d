import fc from "fast-check";

/** A function that gives a copy of its bytes with a few of them changed, and perhaps cut short. */
export const anyDamage = fc
  .tuple(
    fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.constantFrom(0, 0x7f, 0x80, 0xff))), {
      minLength: 1,
      maxLength: 4,
    }),
    fc.oneof(fc.constant(0), fc.nat(12)),
  )
  .map(([changes, cutBytes]) => (original: Uint8Array): Buffer => {
    const bytes = Buffer.from(original);
    for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
    return bytes.subarray(0, Math.max(0, bytes.length - cutBytes));
  });

export const anyBytes = fc.uint8Array({ maxLength: 64, size: "max" }).map((bytes) => Buffer.from(bytes));

/** Text made of a parser's own tokens gets further into it than random characters do. */
export function textOf(...tokens: string[]): fc.Arbitrary<string> {
  const stray = fc.integer({ min: 0x20, max: 0xff }).map((code) => String.fromCharCode(code));
  return fc.string({ unit: fc.oneof({ weight: 6, arbitrary: fc.constantFrom(...tokens) }, stray), maxLength: 12 });
}
