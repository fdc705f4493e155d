/**
 * The journal model: the commands and notifications of Restate's service protocol, as plain objects.
 * They are stored in this form, pass in this form to handlers in process, and are framed only for HTTP.
 */

export type Bytes = Uint8Array;

export type Pairs = readonly (readonly [name: string, value: string])[];

export interface Failure {
  readonly code: number;
  readonly message: string;
  readonly metadata?: Pairs;
}

/** What a handler, a step or a promise ends with. */
export type Outcome = Bytes | Failure;

/** An outcome, or null for the protocol's "void": no state, no result yet, or nothing to say. */
export type Result = Outcome | null;

export function isFailure(result: Result): result is Failure {
  return result !== null && !(result instanceof Uint8Array);
}

/** A handler to invoke. `key` is "" for a service; `scope` namespaces keys and idempotency keys. */
export interface Target {
  readonly service: string;
  readonly handler: string;
  readonly key: string;
  readonly scope?: string;
}

/** What a caller asks for. */
export interface Request {
  readonly target: Target;
  readonly input: Bytes;
  readonly headers: Pairs;
  readonly idempotencyKey?: string;
  readonly limitKey?: string;
}

/** The three ways to name an invocation. */
export type InvocationRef =
  | { readonly by: "id"; readonly id: string }
  | { readonly by: "idempotencyKey"; readonly target: Target; readonly idempotencyKey: string }
  | { readonly by: "workflow"; readonly service: string; readonly key: string; readonly scope?: string };

/** A signal is addressed by index (cancellation and awakeables) or by a name of the user's. */
export type SignalId = number | string;

export const cancelSignal = 1;
export const firstAwakeableSignal = 17;

type CommandOf<Type extends string, Fields = unknown> = Readonly<{ type: Type; name?: string } & Fields>;

export type Command =
  | CommandOf<"input", { value: Bytes; headers: Pairs }>
  | CommandOf<"output", { result: Outcome }>
  | CommandOf<"getState", { key: string; value: Bytes | null }>
  | CommandOf<"getStateKeys", { keys: readonly string[] }>
  | CommandOf<"getLazyState", { key: string; completionId: number }>
  | CommandOf<"getLazyStateKeys", { completionId: number }>
  | CommandOf<"setState", { key: string; value: Bytes }>
  | CommandOf<"clearState", { key: string }>
  | CommandOf<"clearAllState">
  | CommandOf<"getPromise", { key: string; completionId: number }>
  | CommandOf<"peekPromise", { key: string; completionId: number }>
  | CommandOf<"completePromise", { key: string; result: Outcome; completionId: number }>
  | CommandOf<"sleep", { wakeAtMs: number; completionId: number }>
  | CommandOf<"call", { request: Request; idCompletionId: number; completionId: number }>
  // `startAtMs` is 0 for "now".
  | CommandOf<"send", { request: Request; startAtMs: number; idCompletionId: number }>
  | CommandOf<"sendSignal", { invocationId: string; signal: SignalId; result: Result }>
  | CommandOf<"run", { completionId: number }>
  | CommandOf<"attach", { ref: InvocationRef; completionId: number }>
  | CommandOf<"getOutput", { ref: InvocationRef; completionId: number }>
  | CommandOf<"completeAwakeable", { awakeableId: string; result: Outcome }>
  // An SDK's own command, which the runtime stores and replays but never reads.
  | CommandOf<"custom", { code: number; payload: Bytes }>;

/** The commands that are answered by a `completion`. */
export type Completable =
  "getLazyState" | "getPromise" | "peekPromise" | "completePromise" | "sleep" | "call" | "run" | "attach" | "getOutput";

export type Notification =
  | { readonly type: "completion"; readonly of: Completable; readonly completionId: number; readonly result: Result }
  | { readonly type: "invocationId"; readonly completionId: number; readonly invocationId: string }
  | { readonly type: "stateKeys"; readonly completionId: number; readonly keys: readonly string[] }
  | { readonly type: "signal"; readonly signal: SignalId; readonly result: Result };

export type Entry = Command | Notification;

export function isNotification(entry: Entry): entry is Notification {
  const { type } = entry;
  return type === "completion" || type === "invocationId" || type === "signal" || type === "stateKeys";
}

/** What a handler waits for: notifications, combined as by `Promise.race`, `allSettled`, `any` or `all`. */
export interface Awaiting {
  readonly combinator: "race" | "allSettled" | "any" | "all";
  readonly completions: readonly number[];
  readonly signals: readonly SignalId[];
  readonly nested: readonly Awaiting[];
}

export const failureCodes = {
  badRequest: 400,
  notFound: 404,
  timedOut: 408,
  conflict: 409,
  tooLarge: 413,
  internal: 500,
  deadlock: 508,
  journalMismatch: 570,
  protocolViolation: 571,
} as const;
