import { limits } from "../limits.ts";
import { WireError } from "./wire-error.ts";

/** A frame starts with its type (16 bits), its flags (16) and the length of its payload (32), all big-endian. */
export const frameHeaderBytes = 8;
export const ackFlag = 0x8000;

export interface Frame {
  readonly code: number;
  readonly requestsAck: boolean;
  readonly payload: Buffer;
}

/** Cuts a stream into frames. It keeps the chunks that it is given, and copies only frames that span several. */
export class FrameReader {
  readonly #frameBytesMax: number;
  /** The start of a frame that is not yet whole. */
  #held: Buffer[] = [];
  #heldBytes = 0;
  /** How much must be held before another look is worth it: a header, or the frame that the header announced. */
  #neededBytes = frameHeaderBytes;

  constructor(frameBytesMax: number = limits.frameBytesMax) {
    this.#frameBytesMax = frameBytesMax;
  }

  /** Calls back for each frame that `chunk` completes. Once this or the callback has thrown, the reader is spent. */
  push(chunk: Uint8Array, onFrame: (frame: Frame) => void): void {
    let bytes = Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    if (this.#heldBytes > 0) {
      this.#held.push(bytes);
      this.#heldBytes += bytes.length;
      if (this.#heldBytes < this.#neededBytes) return;
      bytes = Buffer.concat(this.#held, this.#heldBytes);
      this.#held = [];
      this.#heldBytes = 0;
    }
    for (let at = 0; at < bytes.length; ) {
      const leftBytes = bytes.length - at;
      const neededBytes = frameHeaderBytes + (leftBytes < frameHeaderBytes ? 0 : this.#payloadBytes(bytes, at));
      if (leftBytes < neededBytes) {
        this.#held.push(bytes.subarray(at));
        this.#heldBytes = leftBytes;
        this.#neededBytes = neededBytes;
        return;
      }
      onFrame({
        code: bytes.readUInt16BE(at),
        requestsAck: (bytes.readUInt16BE(at + 2) & ackFlag) !== 0,
        payload: bytes.subarray(at + frameHeaderBytes, at + neededBytes),
      });
      at += neededBytes;
    }
  }

  /** Throws if the stream has ended inside a frame. */
  end(): void {
    if (this.#heldBytes === 0) return;
    throw new WireError(`the stream ended inside a frame, after ${this.#heldBytes} of ${this.#neededBytes} bytes`);
  }

  #payloadBytes(bytes: Buffer, at: number): number {
    const length = bytes.readUInt32BE(at + 4);
    if (length <= this.#frameBytesMax) return length;
    const type = formatCode(bytes.readUInt16BE(at));
    throw new WireError(`a frame of type ${type} has ${length} bytes, and the limit is ${this.#frameBytesMax}`);
  }
}

export function formatCode(code: number): string {
  return `0x${code.toString(16).padStart(4, "0")}`;
}
