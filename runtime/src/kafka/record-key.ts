/** The key of a record in the storage's topics: a mark, a version, a letter for its kind, and numbers of six bytes. */
import { batchFormat, rowFormat } from "../format/format.ts";
import type { Bytes } from "../protocol/journal.ts";
import { documentFormat, refuseNewer } from "../store/versions.ts";

/** No text in UTF-8 starts with this byte, so a stranger's record does not pass for a newer one of ours. */
const mark = 0xfe;
const layoutFormat = 1;
/** Rises with the format of the keys, and with that of anything which a record may hold. */
const recordFormat = layoutFormat + (batchFormat - 1) + (rowFormat - 1) + (documentFormat - 1);
const headBytes = 3;
const fieldBytes = 6;

export interface KeyFormat<Field extends string> {
  encode(fields: Readonly<Record<Field, number>>): Bytes;
  /** Gives undefined for a key of any other kind, and throws for a newer one, which must not be skipped. */
  decode(key: Bytes | null): Record<Field, number> | undefined;
}

export function checkRecordVersion(key: Bytes | null): void {
  if (key?.[0] === mark) refuseNewer("A record in the cluster's topics", key[1], recordFormat);
}

export function keyFormat<const Field extends string>(letter: string, names: readonly Field[]): KeyFormat<Field> {
  const kind = letter.charCodeAt(0);
  const length = headBytes + names.length * fieldBytes;
  return {
    encode(fields) {
      const key = Buffer.allocUnsafe(length);
      key[0] = mark;
      key[1] = recordFormat;
      let at = key.writeUInt8(kind, 2);
      for (const name of names) at = key.writeUIntBE(fields[name], at, fieldBytes);
      return key;
    },
    decode(key) {
      checkRecordVersion(key);
      if (key?.length !== length || key[0] !== mark || key[2] !== kind) return undefined;
      const view = Buffer.from(key.buffer, key.byteOffset, length);
      const fields = {} as Record<Field, number>;
      for (const [index, name] of names.entries())
        fields[name] = view.readUIntBE(headBytes + index * fieldBytes, fieldBytes);
      return fields;
    },
  };
}
