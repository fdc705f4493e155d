/** The key of a record in the storage's topics: a letter for its kind, then whole numbers of six bytes each. */
import type { Bytes } from "../protocol/journal.ts";

const fieldBytes = 6;

export interface KeyFormat<Field extends string> {
  encode(fields: Readonly<Record<Field, number>>): Bytes;
  /** Gives undefined for a key of any other kind. */
  decode(key: Bytes | null): Record<Field, number> | undefined;
}

export function keyFormat<const Field extends string>(letter: string, names: readonly Field[]): KeyFormat<Field> {
  const kind = letter.charCodeAt(0);
  const length = 1 + names.length * fieldBytes;
  return {
    encode(fields) {
      const key = Buffer.allocUnsafe(length);
      let at = key.writeUInt8(kind);
      for (const name of names) at = key.writeUIntBE(fields[name], at, fieldBytes);
      return key;
    },
    decode(key) {
      if (key?.length !== length || key[0] !== kind) return undefined;
      const view = Buffer.from(key.buffer, key.byteOffset, length);
      const fields = {} as Record<Field, number>;
      for (const [index, name] of names.entries()) fields[name] = view.readUIntBE(1 + index * fieldBytes, fieldBytes);
      return fields;
    },
  };
}
