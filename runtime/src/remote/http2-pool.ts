import { limits } from "../limits.ts";
import type { Clock } from "../timers/clock.ts";
import { type Exchange, type Pool, shutDownReason } from "./exchange.ts";
import { Http1Pool } from "./http1-pool.ts";
import { type ConnectionHost, Http2Connection } from "./http2-connection.ts";
import { reasonOf } from "./reasons.ts";

/**
 * The HTTP/2 connections to one origin. Another is opened when all are full, rather than have exchanges wait: the
 * streams may be held by callers of the very invocation that is waiting.
 */
export class Http2Pool implements Pool, ConnectionHost {
  readonly url: URL;
  readonly clock: Clock;
  readonly #connections = new Set<Http2Connection>();
  readonly #waiting = new Set<Exchange>();
  readonly #refusedOnce = new WeakSet<Exchange>();
  #opening: Http2Connection | undefined;
  #http1: Http1Pool | undefined;
  #isClosed = false;

  constructor(url: URL, clock: Clock) {
    this.url = url;
    this.clock = clock;
  }

  send(exchange: Exchange): void {
    if (this.#isClosed) exchange.fail(shutDownReason);
    else if (this.#waiting.size > 0 || !this.#place(exchange)) this.#wait(exchange);
  }

  release(): void {
    for (const connection of [...this.#connections]) if (connection.hasOpened) connection.retire();
    this.#http1?.release();
  }

  close(): void {
    this.#isClosed = true;
    this.#failWaiting(shutDownReason);
    for (const connection of this.#connections) connection.close(shutDownReason);
    this.#http1?.close();
  }

  onRoom(): void {
    if (this.#opening?.hasOpened) this.#opening = undefined;
    for (const exchange of this.#waiting) {
      if (!exchange.isOver && !this.#place(exchange)) break;
      this.#waiting.delete(exchange);
    }
    if (this.#waiting.size > 0) this.#open();
  }

  onRefused(exchange: Exchange): void {
    if (this.#refusedOnce.has(exchange)) exchange.fail("it refused the stream");
    if (exchange.isOver) return;
    this.#refusedOnce.add(exchange);
    this.send(exchange);
  }

  onHttp1Only(): void {
    if (this.#isClosed) return;
    this.#http1 ??= new Http1Pool(this.url, this.clock);
    this.onRoom();
  }

  onClosed(connection: Http2Connection, reason: string): void {
    this.#connections.delete(connection);
    if (connection === this.#opening) {
      this.#opening = undefined;
      this.#failWaiting(reason);
    }
    this.onRoom();
  }

  #place(exchange: Exchange): boolean {
    let carrier: Http1Pool | Http2Connection | undefined = this.#http1;
    for (const connection of this.#connections) {
      if (!connection.hasRoom) continue;
      carrier = connection;
      break;
    }
    try {
      carrier?.send(exchange);
    } catch (error) {
      exchange.fail(reasonOf(error));
    }
    return carrier !== undefined;
  }

  #wait(exchange: Exchange): void {
    this.#waiting.add(exchange);
    this.#open();
  }

  #open(): void {
    if (this.#opening !== undefined || this.#connections.size >= limits.deploymentConnectionsMax) return;
    this.#opening = new Http2Connection(this);
    this.#connections.add(this.#opening);
  }

  #failWaiting(reason: string): void {
    const exchanges = [...this.#waiting];
    this.#waiting.clear();
    for (const exchange of exchanges) exchange.fail(reason);
  }
}
