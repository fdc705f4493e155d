/**
 * One attempt to run a handler, as the SDK and the runtime see each other. In process these interfaces are
 * the whole transport; over HTTP each side has an adapter that frames the same messages.
 */
import type { Awaiting, Bytes, Command, Entry, Notification, Outcome, Pairs } from "./journal.ts";
import type { ServiceManifest } from "./manifest.ts";

export interface AttemptStart {
  readonly invocationId: string;
  readonly key: string;
  readonly scope?: string;
  readonly limitKey?: string;
  readonly idempotencyKey?: string;
  /** What earlier attempts recorded, starting with the input. The attempt owns this array. */
  readonly journal: Entry[];
  /** The object's state. The SDK never writes to this map: it lays its own changes over it. */
  readonly state: ReadonlyMap<string, Bytes>;
  /** When true, a key that `state` lacks must be asked for. */
  readonly partialState: boolean;
  readonly retriesSinceLastEntry: number;
  readonly sinceLastEntryMs: number;
  /** `traceparent` and `tracestate`, if the invocation is in a trace. */
  readonly traceHeaders?: Pairs;
  /** The stem of this invocation's awakeable ids. A function, like the next, since few handlers need it. */
  awakeableStem(): Bytes;
  /** A 64-bit seed that is the same in every attempt. */
  randomSeed(): bigint;
}

/** An attempt's failure, which does not end the invocation unless `behavior` says so. */
export interface AttemptError {
  readonly code: number;
  readonly message: string;
  readonly stack?: string;
  /** The command at fault. `index` counts commands only, from the input at 0. */
  readonly command?: { readonly index?: number; readonly name?: string; readonly type?: Command["type"] };
  readonly retryDelayMs?: number;
  readonly behavior?: "retry" | "pause" | "fail";
}

/** What the SDK sends. `end` (after the `output` command), `suspend` and `error` each close the attempt. */
export type SdkMessage =
  | Command
  | { readonly type: "proposeRun"; readonly completionId: number; readonly result: Outcome }
  // The handler is blocked. `running` tells whether the body of a `ctx.run` is in progress.
  | { readonly type: "awaiting"; readonly awaiting: Awaiting; readonly running: boolean }
  | { readonly type: "suspend"; readonly awaiting: Awaiting }
  // `transport` marks an error of the connection, which the handler's code knows nothing of.
  | { readonly type: "error"; readonly error: AttemptError; readonly transport?: true }
  | { readonly type: "end" };

/** The runtime, as an attempt sees it. It is the SDK's only source of time and its only way out. */
export interface RuntimeLink {
  /** May call `Attempt.notify` or `Attempt.abort` before it returns. */
  send(message: SdkMessage): void;
  /**
   * Calls back, perhaps at once, when all that the attempt has seen is durable, and never if that is lost.
   * The body of a `ctx.run` starts only from here.
   */
  whenDurable(callback: () => void): void;
  nowMs(): number;
}

/** An attempt, as the runtime sees it. No method runs the handler's code before it returns. */
export interface Attempt {
  /** Notifications arrive in journal order. A proposed run comes back as its `completion`. */
  notify(notification: Notification): void;
  /** Nothing more will be notified: suspend at the next wait that cannot be served, once no `ctx.run` body runs. */
  closeInput(): void;
  /** The attempt is over: it sends nothing more, and the handler never gets past another wait. */
  abort(): void;
}

/** A set of services that can run attempts. */
export interface Endpoint {
  readonly services: readonly ServiceManifest[];
  /** The handler starts in a microtask, so the caller holds the attempt before any message is sent. */
  start(service: string, handler: string, start: AttemptStart, runtime: RuntimeLink): Attempt;
}
