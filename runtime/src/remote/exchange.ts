import type { IncomingHttpHeaders } from "node:http";
import type { Writable } from "node:stream";
import type { Discovered } from "./types.ts";

export interface RequestHead {
  readonly method: "GET" | "POST";
  readonly path: string;
  readonly headers: Readonly<Record<string, string>>;
}

export interface ResponseHead {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly httpVersion: Discovered["httpVersion"];
}

/** Hears one of `onEnd` and `onFailure` last, unless the exchange is cancelled. */
export interface ExchangeListener {
  onResponse(head: ResponseHead): void;
  onData(chunk: Buffer): void;
  onEnd(): void;
  /** `reason` is a clause, such as "the connection was refused". */
  onFailure(reason: string): void;
}

/** The connections to one origin. */
export interface Pool {
  send(exchange: Exchange): void;
  /** Closes the present connections as soon as they are unused. */
  release(): void;
  /** Drops every connection at once, for good. */
  close(): void;
}

export const shutDownReason = "the runtime is shutting down";

/** One request and its response, in either version of HTTP. It can be written to before it has a connection. */
export class Exchange {
  readonly head: RequestHead;
  #listener: ExchangeListener | undefined;
  /** The body so far, kept until the response starts so that a refused stream can be sent again. */
  #unanswered: Buffer[] | undefined = [];
  #isEnded = false;
  #body: Writable | undefined;
  #reset: (() => void) | undefined;

  constructor(head: RequestHead, listener: ExchangeListener) {
    this.head = head;
    this.#listener = listener;
  }

  get isOver(): boolean {
    return this.#listener === undefined;
  }

  get isAnswered(): boolean {
    return this.#unanswered === undefined;
  }

  write(bytes: Buffer | undefined, isLast: boolean): void {
    if (this.#isEnded || this.isOver) return;
    this.#isEnded = isLast;
    if (bytes !== undefined) this.#unanswered?.push(bytes);
    this.#put(bytes, isLast);
  }

  cancel(): void {
    if (this.#finish()) this.#reset?.();
  }

  // The rest is for pools.

  attach(body: Writable, reset: () => void): void {
    this.#body = body;
    this.#reset = reset;
    const written = this.#unanswered ?? [];
    this.#put(written.length > 1 ? Buffer.concat(written) : written[0], this.#isEnded);
  }

  detach(): void {
    this.#body = this.#reset = undefined;
  }

  respond(head: ResponseHead): void {
    this.#unanswered = undefined;
    this.#listener?.onResponse(head);
  }

  receive(chunk: Buffer): void {
    this.#listener?.onData(chunk);
  }

  end(): void {
    const listener = this.#finish();
    // A deployment that has answered in full may never read the rest, which would hold the stream open.
    if (listener && this.#body && this.#body.writableLength > 0) this.#reset?.();
    else if (!this.#isEnded) this.#put(undefined, true);
    listener?.onEnd();
  }

  fail(reason: string): void {
    const listener = this.#finish();
    if (listener) this.#reset?.();
    listener?.onFailure(reason);
  }

  #put(bytes: Buffer | undefined, isLast: boolean): void {
    if (!this.#body?.writable) return;
    if (isLast) this.#body.end(bytes);
    else if (bytes !== undefined) this.#body.write(bytes);
  }

  #finish(): ExchangeListener | undefined {
    const listener = this.#listener;
    this.#listener = undefined;
    return listener;
  }
}
