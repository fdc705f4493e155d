import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import type { AddressInfo, Socket } from "node:net";
import { startTestServer } from "../support/server.ts";

export interface Runtime {
  readonly ingressUrl: string;
  readonly adminUrl: string;
  /** Stops the runtime and starts it again on the same storage. The URLs may change. */
  restart(): Promise<Runtime>;
  /** Stops the runtime and deletes its storage. */
  dispose(): Promise<void>;
}

/** An SDK and a runtime that the suite runs together. */
export interface Pairing {
  readonly runtime: "perdure" | "restate";
  /** The module that the services are written with. */
  readonly sdk;
  /** If set, `start` is given the services. Otherwise the suite serves them over HTTP and registers them. */
  readonly inProcess?: boolean;
  start(services: unknown[]): Promise<Runtime>;
}

export const startPerdure = (services: unknown[]): Promise<Runtime> => startTestServer({ services });

export interface Endpoint {
  readonly uri: string;
  readonly http1: boolean;
  close(): Promise<void>;
}

/** Serves a request listener on a free loopback port. SDKs answer HTTP/1.1 in request-response mode. */
export async function listen(listener, http1 = false): Promise<Endpoint> {
  const server = http1 ? http.createServer(listener) : http2.createServer({ maxSessionMemory: 256 }, listener);
  const sockets = new Set<Socket>();
  server.on("connection", (socket) => sockets.add(socket.on("close", () => sockets.delete(socket))));
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    uri: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    http1,
    async close() {
      for (const socket of sockets) socket.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
