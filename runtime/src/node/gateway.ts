import type { Catalog } from "../catalog/catalog.ts";
import type { Bytes, InvocationRef, Outcome, Pairs, Request } from "../protocol/journal.ts";

/** A request that the runtime turns down. `status` is the HTTP status that tells why. */
export class Refusal extends Error {
  override readonly name = "Refusal";
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/**
 * Lets a caller that hangs up stop waiting; the invocation goes on. The gateway sets `abandon`, and after a call
 * of it the promise may never settle. It stands in for an AbortSignal, which costs too much to make for each call.
 */
export interface Wait {
  abandon?: () => void;
}

export interface Finished {
  readonly invocationId: string;
  readonly service: string;
  readonly handler: string;
  readonly outcome: Outcome;
  /** When the runtime forgets the outcome. */
  readonly expiresAtMs: number;
}

export interface Sent {
  readonly invocationId: string;
  /** False if the workflow id or idempotency key had been accepted before. */
  readonly fresh: boolean;
  /** Set for a delayed send. */
  readonly startAtMs?: number;
}

export interface TopicRecord {
  readonly key: string;
  readonly value: Bytes;
  readonly headers: Pairs;
}

export interface ObjectState {
  readonly key: string;
  readonly scope?: string;
  readonly state: ReadonlyMap<string, Bytes>;
}

/**
 * The runtime as outside callers see it, whichever partition a request belongs to. Every answer rests on committed
 * events only. A method rejects with a `Refusal`: 400 or 413 for a request that is malformed or too large, 404 for
 * an unknown service, handler or invocation, and 503 while the partition cannot serve.
 */
export interface Gateway {
  readonly catalog: Catalog;
  /** Whether calls can be served. */
  isReady(): boolean;
  /** Refuses with 409 to run a workflow a second time. */
  call(request: Request, wait?: Wait): Promise<Finished>;
  send(request: Request, delayMs?: number): Promise<Sent>;
  /** The id that a workflow or an idempotent request has, or will have. */
  idOf(ref: InvocationRef): string;
  attach(ref: InvocationRef, wait?: Wait): Promise<Finished>;
  /** Like `attach`, but gives undefined at once for unfinished work. */
  output(ref: InvocationRef): Promise<Finished | undefined>;
  completeAwakeable(awakeableId: string, outcome: Outcome): Promise<void>;
  publish(topic: string, record: TopicRecord): Promise<void>;
  /** The objects of a service that have state, or only the one with `key`, in no set order. */
  readState(service: string, key?: string): AsyncIterable<ObjectState>;
  /** Resolves to false if the invocation had finished already. */
  cancel(invocationId: string): Promise<boolean>;
  kill(invocationId: string): Promise<boolean>;
}
