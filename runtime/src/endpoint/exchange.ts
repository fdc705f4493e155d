/** One HTTP exchange, in the terms that Node.js, fetch and Lambda have in common. */
import type { Bytes } from "../protocol/journal.ts";

export interface Incoming {
  readonly method: string;
  /** Without the query. */
  readonly path: string;
  /** By lower-case name. */
  readonly headers: ReadonlyMap<string, string | string[] | undefined>;
  readonly extraArgs: unknown[];
  /** What discovery tells the runtime. An invocation needs no mode: it suspends once its input has ended. */
  readonly bidirectional: boolean;
  readonly lambdaCompression?: "zstd";
}

export interface Reply {
  head(status: number, headers: Record<string, string>): void;
  /** Calls back once the bytes have left the process, or are as near to that as the platform lets them get. */
  write(bytes: Bytes, written: () => void): void;
  end(bytes: Bytes): void;
}

/** Takes the body of a request. No method throws, and all are harmless once the reply has ended. */
export interface Receiver {
  data(chunk: Bytes): void;
  end(): void;
  /** The connection is gone. */
  abort(): void;
}

/** Answers a request. It gives a receiver only if it wants the body. */
export type Route = (request: Incoming, reply: Reply) => Receiver | undefined;

export const serverHeader = { "x-restate-server": "perdure-sdk" };

export function answer(reply: Reply, status: number, contentType: string, body: string): undefined {
  reply.head(status, { ...serverHeader, "content-type": contentType });
  reply.end(Buffer.from(body));
}

export function refuse(reply: Reply, status: number, message: string): undefined {
  answer(reply, status, "application/json", JSON.stringify({ message }));
}

export function headerOf({ headers }: Pick<Incoming, "headers">, name: string): string | undefined {
  const value = headers.get(name);
  return Array.isArray(value) ? value.join(", ") : value;
}
