import { isUtf8 } from "node:buffer";
import protobuf from "protobufjs/minimal.js";
import { limits } from "../limits.ts";
import type { Bytes } from "../protocol/journal.ts";
import { WireError } from "./wire-error.ts";

const varint = 0;
const delimited = 2;
const varintBytesMax = 10;
const uint32Max = 2 ** 32 - 1;
/** The highest field number in the protocol. Others are skipped, as protobuf has it. */
const fieldMax = 17;
const noBytes = new Uint8Array(0);

/**
 * One protobuf message, read by field number. An absent field has its default, and of a repeated scalar the last
 * counts. It is stricter than the library, which cuts numbers down to size and lets bad UTF-8 pass.
 */
export class FieldReader {
  readonly #bytes: Buffer;
  readonly #reader: protobuf.Reader;
  readonly #start: number;
  readonly #end: number;
  /** Where the last tag of each field is. */
  readonly #tags: (number | undefined)[] = new Array(fieldMax + 1);

  constructor(bytes: Buffer, start = 0, end = bytes.length) {
    this.#bytes = bytes;
    this.#start = start;
    this.#end = end;
    const reader = new protobuf.Reader(bytes);
    this.#reader = reader;
    reader.len = end;
    for (reader.pos = start; reader.pos < end; ) {
      const at = reader.pos;
      const field = this.#skipField();
      if (field <= fieldMax) this.#tags[field] = at;
    }
  }

  has(field: number): boolean {
    return this.#tags[field] !== undefined;
  }

  /** The member of a oneof that is set. */
  oneOf(what: string, ...fields: number[]): number {
    let found = 0;
    for (const field of fields) if ((this.#tags[field] ?? -1) > (this.#tags[found] ?? -1)) found = field;
    if (found === 0) throw new WireError(`it has no ${what}`);
    return found;
  }

  uint32(field: number): number {
    return this.#seek(field, varint) ? this.#number(uint32Max, field) : 0;
  }

  uint64(field: number): number {
    return this.#seek(field, varint) ? this.#number(Number.MAX_SAFE_INTEGER, field) : 0;
  }

  bigint(field: number): bigint {
    if (!this.#seek(field, varint)) return 0n;
    const digits = this.#bytes.subarray(this.#reader.pos, this.#reader.skip().pos);
    const value = digits.reduceRight((sum, digit) => (sum << 7n) | BigInt(digit & 0x7f), 0n);
    if (value >> 64n !== 0n) throw new WireError(`field ${field} is out of range: it has more than 64 bits`);
    return value;
  }

  string(field: number): string {
    return this.#seek(field, delimited) ? this.#string(field) : "";
  }

  bytes(field: number): Bytes {
    if (!this.#seek(field, delimited)) return noBytes;
    const length = this.#number(uint32Max);
    const view = new Uint8Array(this.#bytes.buffer, this.#bytes.byteOffset + this.#reader.pos, length);
    // Values are kept for long, and a small view would keep a whole network buffer alive.
    return length * 2 >= view.buffer.byteLength ? view : view.slice();
  }

  message(field: number): FieldReader {
    return this.#seek(field, delimited) ? this.#message() : new FieldReader(this.#bytes, 0, 0);
  }

  messages<T>(field: number, read: (message: FieldReader) => T): T[] {
    return this.#list(field, (items: T[], wireType) => {
      expectWireType(field, wireType, delimited);
      items.push(read(this.#message()));
    });
  }

  strings(field: number): string[] {
    return this.#list(field, (items: string[], wireType) => {
      expectWireType(field, wireType, delimited);
      items.push(this.#string(field));
    });
  }

  /** Packed or not, as a sender may choose. */
  uint32s(field: number): number[] {
    return this.#list(field, (items: number[], wireType) => {
      if (wireType === varint) return void items.push(this.#number(uint32Max, field));
      expectWireType(field, wireType, delimited);
      const end = this.#number(uint32Max) + this.#reader.pos;
      while (this.#reader.pos < end && items.length <= limits.frameListItemsMax) {
        items.push(this.#number(uint32Max, field));
      }
      if (this.#reader.pos > end) throw new WireError(`field ${field} ends inside a number`);
    });
  }

  #list<T>(field: number, add: (items: T[], wireType: number) => void): T[] {
    const items: T[] = [];
    const last = this.#tags[field] ?? -1;
    const reader = this.#reader;
    for (let next = this.#start; next <= last; ) {
      const at = next;
      reader.pos = at;
      const found = this.#skipField();
      next = reader.pos;
      if (found !== field) continue;
      reader.pos = at;
      add(items, this.#number(uint32Max) & 7);
      if (items.length > limits.frameListItemsMax) {
        throw new WireError(`field ${field} has more than ${limits.frameListItemsMax} items`);
      }
    }
    return items;
  }

  #skipField(): number {
    const reader = this.#reader;
    const tag = this.#number(uint32Max);
    const field = tag >>> 3;
    const wireType = tag & 7;
    if (field === 0) throw new WireError("it is not protobuf: a field has the number 0");
    let length = 0;
    if (wireType === varint) this.#number(Number.POSITIVE_INFINITY);
    else if (wireType === delimited) length = this.#number(uint32Max);
    else if (wireType === 1 || wireType === 5) length = wireType === 1 ? 8 : 4;
    else throw new WireError(`it is not protobuf: field ${field} has wire type ${wireType}`);
    if (length > this.#end - reader.pos) throw new WireError(`it is not protobuf: field ${field} is cut short`);
    reader.skip(length);
    return field;
  }

  /** Moves to a field's value, if it has one. */
  #seek(field: number, wireType: number): boolean {
    const at = this.#tags[field];
    if (at === undefined) return false;
    this.#reader.pos = at;
    expectWireType(field, this.#number(uint32Max) & 7, wireType);
    return true;
  }

  #number(max: number, field?: number): number {
    const reader = this.#reader;
    const end = Math.min(this.#end, reader.pos + varintBytesMax);
    for (let value = 0, weight = 1; reader.pos < end; weight *= 0x80) {
      const digit = this.#bytes[reader.pos++] as number;
      value += (digit & 0x7f) * weight;
      if (digit >= 0x80) continue;
      if (value <= max) return value;
      const what = field === undefined ? "a tag or length" : `field ${field}`;
      throw new WireError(`${what} is out of range: found ${value}, and the most is ${max}`);
    }
    throw new WireError("it is not protobuf: a number does not end");
  }

  #string(field: number): string {
    const length = this.#number(uint32Max);
    const start = this.#reader.pos;
    const text = this.#bytes.toString("utf8", start, start + length);
    if (text.includes("\ufffd") && !isUtf8(this.#bytes.subarray(start, start + length))) {
      throw new WireError(`field ${field} is not valid UTF-8`);
    }
    return text;
  }

  #message(): FieldReader {
    const length = this.#number(uint32Max);
    return new FieldReader(this.#bytes, this.#reader.pos, this.#reader.pos + length);
  }
}

function expectWireType(field: number, found: number, expected: number): void {
  if (found !== expected) throw new WireError(`field ${field} has wire type ${found}, not ${expected}`);
}
