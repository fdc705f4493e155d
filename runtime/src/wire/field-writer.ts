import protobuf from "protobufjs/minimal.js";
import type { Bytes } from "../protocol/journal.ts";
import { frameHeaderBytes } from "./frames.ts";
import type { ProtocolVersion } from "./version.ts";
import { WireError } from "./wire-error.ts";

const loneSurrogate = /\p{Surrogate}/u;

/** Writes protobuf fields by number, in frames. Values are referred to until `take` copies them, once. */
export class FieldWriter {
  readonly version: ProtocolVersion;
  readonly #writer = protobuf.Writer.create();

  constructor(version: ProtocolVersion) {
    this.version = version;
  }

  /** Leaves room for a frame's header, and gives its offset. */
  reserveHeader(): number {
    return this.#writer.fixed32(0).fixed32(0).len - frameHeaderBytes;
  }

  take(): Buffer {
    return this.#writer.finish() as Buffer;
  }

  /** A writer with only the first `length` bytes of this one, which may be in the middle of a nested message. */
  truncated(length: number): FieldWriter {
    while (this.#writer.states) this.#writer.reset();
    return new FieldWriter(this.version).raw(this.take().subarray(0, length));
  }

  /** Rounds up, so that a time with a fraction is never early. */
  number(field: number, value: number | undefined): this {
    if (value === undefined) return this;
    if (!(value <= Number.MAX_SAFE_INTEGER)) throw new WireError(`the number ${value} is out of range`);
    const whole = Math.max(0, Math.ceil(value));
    this.#writer.uint32(field << 3);
    if (whole < 2 ** 32) this.#writer.uint32(whole);
    else this.#writer.uint64(whole);
    return this;
  }

  bigint(field: number, value: bigint | undefined): this {
    if (value === undefined) return this;
    const halves = { low: Number(value & 0xffffffffn), high: Number((value >> 32n) & 0xffffffffn), unsigned: true };
    this.#writer.uint32(field << 3).uint64(halves);
    return this;
  }

  packed(field: number, values: readonly number[]): this {
    if (values.length === 0) return this;
    this.open(field);
    for (const value of values) this.#writer.uint32(value);
    return this.close();
  }

  string(field: number, value: string | undefined): this {
    if (value === undefined) return this;
    // The library would write half of a surrogate pair as it is, which is not UTF-8.
    if (loneSurrogate.test(value)) return this.bytes(field, Buffer.from(value));
    this.#writer.uint32((field << 3) | 2).string(value);
    return this;
  }

  bytes(field: number, value: Bytes): this {
    this.#writer.uint32((field << 3) | 2).bytes(value);
    return this;
  }

  /** Bytes that are protobuf already. The library has no call for them, so they join its queue of writes directly. */
  raw(value: Bytes): this {
    const bytes = Buffer.from(value.buffer, value.byteOffset, value.length);
    (this.#writer as unknown as Queue)._push((source, target, at) => source.copy(target, at), bytes.length, bytes);
    return this;
  }

  /** Starts a nested message, which `close` ends. */
  open(field: number): this {
    this.#writer.uint32((field << 3) | 2).fork();
    return this;
  }

  close(): this {
    this.#writer.ldelim();
    return this;
  }
}

interface Queue {
  _push(write: (source: Buffer, target: Buffer, at: number) => void, length: number, source: Buffer): void;
}
