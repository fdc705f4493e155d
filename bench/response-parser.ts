const headEnd = Buffer.from("\r\n\r\n");
const lineEnd = Buffer.from("\r\n");
const contentLength = /\r\ncontent-length: *(\d+)/i;
const chunked = /\r\ntransfer-encoding: *chunked/i;

/** Reads the HTTP/1.1 responses of one connection that has one request under way at a time. */
export class ResponseParser {
  status = 0;
  body = "";
  #unfinished: Buffer | undefined;

  /** True once `status` and `body` hold a whole response. The caller may reuse `bytes` afterwards. */
  push(bytes: Buffer): boolean {
    const all = this.#unfinished ? Buffer.concat([this.#unfinished, bytes]) : bytes;
    const isWhole = this.#parse(all);
    if (isWhole) this.#unfinished = undefined;
    else this.#unfinished = all === bytes ? Buffer.from(bytes) : all;
    return isWhole;
  }

  #parse(bytes: Buffer): boolean {
    const headBytes = bytes.indexOf(headEnd);
    if (headBytes < 0) return false;
    const head = bytes.toString("latin1", 0, headBytes);
    if (!head.startsWith("HTTP/1.1 ")) throw new Error(`expected an HTTP/1.1 response, found ${head.slice(0, 40)}`);
    this.status = Number(head.slice(9, 12));
    const start = headBytes + headEnd.length;
    const length = contentLength.exec(head)?.[1];
    if (length === undefined && chunked.test(head)) return this.#parseChunks(bytes, start);
    if (length === undefined && this.status !== 204) throw new Error("the response does not give its length");
    const end = start + Number(length ?? 0);
    if (bytes.length < end) return false;
    if (bytes.length > end) throw new Error("the response is longer than it says");
    this.body = bytes.toString("utf8", start, end);
    return true;
  }

  #parseChunks(bytes: Buffer, from: number): boolean {
    const chunks: Buffer[] = [];
    for (let at = from; ; ) {
      const sizeEnd = bytes.indexOf(lineEnd, at);
      if (sizeEnd < 0) return false;
      const size = Number.parseInt(bytes.toString("latin1", at, sizeEnd), 16);
      if (!(size >= 0)) throw new Error("a chunk of the response does not give its size");
      if (size === 0) {
        if (bytes.indexOf(headEnd, sizeEnd) < 0) return false;
        this.body = Buffer.concat(chunks).toString();
        return true;
      }
      const start = sizeEnd + lineEnd.length;
      chunks.push(bytes.subarray(start, start + size));
      at = start + size + lineEnd.length;
    }
  }
}
