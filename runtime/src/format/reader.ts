/** Reads what `Writer` wrote. Bytes that end too soon, or that it cannot have written, are an error. */
export class Reader {
  readonly #buffer: Buffer;
  readonly #texts: string[] = [];
  #at = 0;

  constructor(bytes: Uint8Array) {
    this.#buffer = Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get isDone(): boolean {
    return this.#at === this.#buffer.length;
  }

  count(): number {
    let value = 0;
    for (let shift = 0; shift < 35; shift += 7) {
      const byte = this.#buffer[this.#take(1)] as number;
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value >>> 0;
    }
    return this.fail("a number that is too long");
  }

  number(): number {
    const small = this.count();
    return small > 0 ? small - 1 : this.#buffer.readDoubleLE(this.#take(8));
  }

  /** A copy, or a small value in the cache would keep its whole batch alive. */
  bytes(): Uint8Array {
    const start = this.#take(this.count());
    return Buffer.from(this.#buffer.subarray(start, this.#at));
  }

  text(): string {
    const header = this.count();
    if (header % 2 === 1) return this.#texts[header >>> 1] ?? this.fail("a reference to no earlier text");
    const start = this.#take(header >>> 1);
    const text = this.#buffer.toString("utf8", start, this.#at);
    this.#texts.push(text);
    return text;
  }

  fail(found: string): never {
    throw new Error(`Stored data has ${found} at byte ${this.#at}: it is damaged, or from a newer Perdure`);
  }

  #take(bytes: number): number {
    if (this.#at + bytes > this.#buffer.length) this.fail("its end too soon");
    this.#at += bytes;
    return this.#at - bytes;
  }
}
