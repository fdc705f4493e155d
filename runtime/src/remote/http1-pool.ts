import http from "node:http";
import https from "node:https";
import type { Socket } from "node:net";
import { limits } from "../limits.ts";
import type { Clock } from "../timers/clock.ts";
import { socketAddress } from "./address.ts";
import { type Exchange, type Pool, shutDownReason } from "./exchange.ts";
import { connectTimeoutReason, reasonOf } from "./reasons.ts";

/** Kept-alive HTTP/1.1 connections to one origin, each carrying one exchange at a time. */
export class Http1Pool implements Pool {
  readonly #clock: Clock;
  readonly #module: typeof http | typeof https;
  readonly #agent: http.Agent;
  readonly #address: { host: string; port: number };
  readonly #exchanges = new Set<Exchange>();
  #isClosed = false;

  constructor(url: URL, clock: Clock) {
    this.#clock = clock;
    this.#module = url.protocol === "https:" ? https : http;
    this.#address = socketAddress(url);
    this.#agent = new this.#module.Agent({
      keepAlive: true,
      keepAliveMsecs: limits.deploymentPingMs,
      noDelay: true,
      maxSockets: limits.deploymentConnectionsMax,
      maxFreeSockets: limits.deploymentConnectionsMax,
      // An agent acts on this only while a connection is unused.
      timeout: limits.deploymentHttp1IdleMsMax,
    });
  }

  send(exchange: Exchange): void {
    if (this.#isClosed) {
      exchange.fail(shutDownReason);
      return;
    }
    const { method, path, headers } = exchange.head;
    const { host, port } = this.#address;
    const request = this.#module.request({ agent: this.#agent, host, port, method, path, headers });
    const fail = (error: Error): void => exchange.fail(reasonOf(error));
    this.#exchanges.add(exchange);
    request.on("error", fail);
    request.on("response", (response) => {
      response.on("error", fail);
      response.on("data", (chunk) => exchange.receive(chunk));
      response.on("end", () => exchange.end());
      exchange.respond({ status: response.statusCode ?? 0, headers: response.headers, httpVersion: "HTTP/1.1" });
    });
    request.on("close", () => {
      this.#exchanges.delete(exchange);
      if (!exchange.isAnswered) exchange.fail("the connection was closed without an answer");
    });
    if (!request.reusedSocket) request.once("socket", (socket) => this.#watchConnect(socket, exchange));
    exchange.attach(request, () => request.destroy());
  }

  release(): void {
    for (const sockets of Object.values(this.#agent.freeSockets)) for (const socket of sockets ?? []) socket.destroy();
  }

  close(): void {
    this.#isClosed = true;
    for (const exchange of this.#exchanges) exchange.fail(shutDownReason);
    this.#agent.destroy();
  }

  #watchConnect(socket: Socket, exchange: Exchange): void {
    if (!socket.connecting) return;
    const cancel = this.#clock.after(limits.deploymentConnectMsMax, () => exchange.fail(connectTimeoutReason));
    socket.once(this.#module === https ? "secureConnect" : "connect", cancel).once("close", cancel);
  }
}
