const slabBytes = 64 * 1024;
/** Below this length, a loop is faster than a call into Node. */
const shortLength = 48;

/** Writes values one after another into a shared slab. `docs/storage.md` describes the primitives. */
export class Writer {
  #buffer = Buffer.allocUnsafeSlow(slabBytes);
  #start = 0;
  #end = 0;
  /** The texts of this value so far, if repeats are to be written as references. */
  #texts: Map<string, number> | undefined;

  begin(sharesTexts: boolean): this {
    this.#start = this.#end;
    this.#texts = sharesTexts ? new Map() : undefined;
    return this;
  }

  /** The value's bytes, which later writes leave alone. */
  finish(): Uint8Array {
    return this.#buffer.subarray(this.#start, this.#end);
  }

  /** A whole number below 2³², seven bits to a byte. */
  count(value: number): void {
    const buffer = this.#room(5);
    let rest = value;
    for (; rest > 0x7f; rest >>>= 7) buffer[this.#end++] = rest | 0x80;
    buffer[this.#end++] = rest;
  }

  /** Leaves room for a `count` of this many bytes, and gives the place for `fill`. */
  skip(bytes: number): number {
    this.#room(bytes);
    this.#end += bytes;
    return this.#end - bytes - this.#start;
  }

  fill(place: number, bytes: number, value: number): void {
    const at = this.#start + place;
    for (let index = 0; index < bytes; index++) {
      this.#buffer[at + index] = ((value >>> (7 * index)) & 0x7f) | (index < bytes - 1 ? 0x80 : 0);
    }
  }

  number(value: number): void {
    if ((value & 0x3fffffff) === value) {
      this.count(value + 1);
      return;
    }
    this.count(0);
    const buffer = this.#room(8);
    this.#end = buffer.writeDoubleLE(value, this.#end);
  }

  bytes(value: Uint8Array): void {
    const { length } = value;
    this.count(length);
    const buffer = this.#room(length);
    if (length >= shortLength) buffer.set(value, this.#end);
    else for (let index = 0; index < length; index++) buffer[this.#end + index] = value[index] as number;
    this.#end += length;
  }

  text(value: string): void {
    const known = this.#texts?.get(value);
    if (known !== undefined) {
      this.count(2 * known + 1);
      return;
    }
    this.#texts?.set(value, this.#texts.size);
    if (value.length < shortLength && this.#ascii(value)) return;
    const bytes = Buffer.byteLength(value);
    this.count(2 * bytes);
    const buffer = this.#room(bytes);
    this.#end += buffer.write(value, this.#end, bytes);
  }

  #ascii(value: string): boolean {
    const { length } = value;
    const buffer = this.#room(length + 1);
    const at = this.#end + 1;
    let all = 0;
    for (let index = 0; index < length; index++) {
      const code = value.charCodeAt(index);
      buffer[at + index] = code;
      all |= code;
    }
    if (all > 0x7f) return false;
    buffer[this.#end] = 2 * length;
    this.#end = at + length;
    return true;
  }

  #room(bytes: number): Buffer {
    return this.#end + bytes <= this.#buffer.length ? this.#buffer : this.#grow(bytes);
  }

  #grow(bytes: number): Buffer {
    const used = this.#end - this.#start;
    const buffer = Buffer.allocUnsafeSlow(Math.max(slabBytes, 2 * used + bytes));
    this.#buffer.copy(buffer, 0, this.#start, this.#end);
    this.#buffer = buffer;
    this.#start = 0;
    this.#end = used;
    return buffer;
  }
}
