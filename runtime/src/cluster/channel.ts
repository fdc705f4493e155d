import type { Socket } from "node:net";
import { Packr } from "msgpackr";
import { limits } from "../limits.ts";

// Copied, or a small value that is kept would keep its whole frame alive.
const packr = new Packr({ useRecords: true, copyBuffers: true });

const headerBytes = 4;

/** Items over a socket. Those of one turn of the event loop go together, as a length and a MessagePack array. */
export class Channel<Sent, Received> {
  readonly #socket: Socket;
  readonly #onItem: (item: Received) => void;
  #outgoing: Sent[] = [];
  #chunks: Buffer[] = [];
  #bytes = 0;
  /** The bytes that must have arrived before another frame can be read. */
  #neededBytes = headerBytes;

  constructor(socket: Socket, onItem: (item: Received) => void) {
    this.#socket = socket;
    this.#onItem = onItem;
    socket.setNoDelay(true);
    socket.on("data", (chunk: Buffer) => {
      try {
        this.#read(chunk);
      } catch (error) {
        socket.destroy(error as Error);
      }
    });
  }

  send(item: Sent): void {
    if (this.#outgoing.push(item) === 1) setImmediate(() => this.flush());
  }

  flush(): void {
    const items = this.#outgoing;
    this.#outgoing = [];
    if (items.length === 0 || !this.#socket.writable) return;
    try {
      const body = packr.pack(items);
      const header = Buffer.allocUnsafe(headerBytes);
      header.writeUInt32BE(body.length);
      this.#socket.write(Buffer.concat([header, body]));
    } catch (error) {
      this.#socket.destroy(error as Error);
    }
  }

  #read(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#bytes += chunk.length;
    if (this.#bytes < this.#neededBytes) return;
    let rest = this.#chunks.length === 1 ? chunk : Buffer.concat(this.#chunks);
    for (;;) {
      this.#neededBytes = headerBytes + (rest.length < headerBytes ? 0 : rest.readUInt32BE());
      if (this.#neededBytes > limits.peerFrameBytesMax) throw new Error("a frame from another node is too large");
      if (rest.length < this.#neededBytes) break;
      const items: Received[] = packr.unpack(rest.subarray(headerBytes, this.#neededBytes));
      for (const item of items) this.#onItem(item);
      rest = rest.subarray(this.#neededBytes);
    }
    this.#chunks = rest.length > 0 ? [rest] : [];
    this.#bytes = rest.length;
  }
}
