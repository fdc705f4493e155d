/**
 * What the admin port answers, for the console and the command line. Types only, and no imports, so that a browser
 * can share them. In our own views times are milliseconds since 1970, and a field that does not apply is left out.
 */

/** The body of every answer with a status of 400 or more. */
export interface ErrorView {
  readonly message: string;
}

/** Bytes. `text` is set if they are UTF-8, else `base64`. Of a large payload only the start is given, with `cut`. */
export interface PayloadView {
  readonly bytes: number;
  readonly text?: string;
  readonly base64?: string;
  readonly cut?: true;
}

export interface FailureView {
  readonly code: number;
  readonly message: string;
}

export type OutcomeView =
  { readonly ok: true; readonly value: PayloadView } | { readonly ok: false; readonly failure: FailureView };

/** `key` is "" for a plain service. */
export interface TargetView {
  readonly service: string;
  readonly handler: string;
  readonly key: string;
  readonly scope?: string;
}

export type InvocationStatus = "scheduled" | "queued" | "running" | "suspended" | "backingOff" | "paused" | "finished";

/** What `?status=` takes: one of these, or several with commas. */
export type StatusFilter = InvocationStatus | "unfinished" | "succeeded" | "failed";

export type SourceView =
  | { readonly by: "ingress" }
  | { readonly by: "invocation"; readonly id: string; readonly target: TargetView }
  | { readonly by: "subscription" | "restart"; readonly id: string };

export interface InvocationSummary {
  readonly id: string;
  readonly target: TargetView;
  readonly kind: "service" | "exclusive" | "shared" | "workflow";
  readonly status: InvocationStatus;
  readonly source: SourceView;
  readonly createdAtMs: number;
  readonly scheduledAtMs?: number;
  readonly startedAtMs?: number;
  readonly modifiedAtMs: number;
  readonly finishedAtMs?: number;
  /** The attempts that have failed since one last got further. */
  readonly failedAttempts: number;
  /** What it finished with, if it failed; while it is unfinished, the error of its last attempt. */
  readonly failure?: FailureView;
}

/**
 * `GET /perdure/invocations?service=&handler=&key=&scope=&status=&limit=&cursor=`, newest first.
 * A page of a narrow search may be short, or empty, and still have a `next`, which is the `cursor` to go on with.
 */
export interface InvocationPage {
  readonly invocations: readonly InvocationSummary[];
  readonly next?: string;
}

/** One thing that an invocation waits for. `text` says it in words; `index` is its command's place in the journal. */
export type WaitView = { readonly text: string; readonly index?: number; readonly sinceMs?: number } & (
  | { readonly type: "sleep"; readonly untilMs: number; readonly name?: string }
  | { readonly type: "call" | "attach"; readonly target?: TargetView; readonly invocationId?: string }
  | { readonly type: "awakeable"; readonly awakeableId: string }
  | { readonly type: "promise" | "signal" | "step"; readonly name: string }
  | { readonly type: "lock"; readonly holderId?: string; readonly holder?: TargetView }
  | { readonly type: "start" | "retry"; readonly untilMs: number }
  | { readonly type: "resume" }
);

/** `GET /perdure/invocations/{id}?from=&limit=`. `from` and `limit` page the journal. */
export interface InvocationDetail extends InvocationSummary {
  readonly deploymentId?: string;
  readonly idempotencyKey?: string;
  readonly cancelled: boolean;
  /** When a finished invocation is forgotten. */
  readonly expiresAtMs?: number;
  readonly lastError?: FailureView & {
    readonly stack?: string;
    /** When the first of the failed attempts began. */
    readonly sinceMs: number;
    readonly nextRetryAtMs?: number;
    readonly command?: { readonly index?: number; readonly name?: string; readonly type?: string };
  };
  readonly outcome?: OutcomeView;
  /** Empty if it has finished, or if its own code is running. */
  readonly waitingFor: readonly WaitView[];
  /** `length` is 0 once the journal has expired. `next` is the `from` of the next page. */
  readonly journal: { readonly length: number; readonly entries: readonly EntryView[]; readonly next?: number };
}

export interface EntryView {
  readonly index: number;
  readonly atMs?: number;
  /** A command such as `input`, `run`, `call`, `sleep`, `setState` or `output`, or a notification such as `completion`. */
  readonly type: string;
  /** The entry in a few words, without its payload. */
  readonly text: string;
  /** The name of the step, state value, promise or signal. */
  readonly name?: string;
  /** For a notification, the index of the command that it answers. */
  readonly answers?: number;
  readonly target?: TargetView;
  readonly invocationId?: string;
  /** The end of a sleep, or the start of a delayed send. */
  readonly untilMs?: number;
  readonly headers?: readonly (readonly [name: string, value: string])[];
  readonly value?: PayloadView;
  readonly failure?: FailureView;
}

/** `GET /perdure/invocations/{id}/tree`: from the oldest caller that is still kept, in the order of a waterfall's rows. */
export interface TreeView {
  readonly rootId: string;
  readonly nowMs: number;
  readonly spans: readonly SpanView[];
  /** Whether spans were left out to keep within the bound. */
  readonly truncated: boolean;
}

export interface SpanView {
  /** An invocation's id, or `{id}/{index}` for an entry of its journal. */
  readonly id: string;
  readonly parentId?: string;
  readonly depth: number;
  readonly type: "invocation" | "step" | "sleep" | "promise" | "attach";
  /** `service/key/handler`, or the name of the step, sleep or promise. */
  readonly name: string;
  /** The invocation that this is, or belongs to. */
  readonly invocationId: string;
  readonly via?: "call" | "send";
  /** Left out for an invocation that is no longer kept, and for the other types. */
  readonly status?: InvocationStatus;
  readonly startMs: number;
  /** When an invocation first ran, after its delay and its wait for the lock. */
  readonly runMs?: number;
  /** Left out while it lasts. */
  readonly endMs?: number;
  readonly failure?: FailureView;
}

/** Stands for bytes, wherever an entry or an outcome has them. */
export interface Base64 {
  readonly base64: string;
}

/** `GET /perdure/invocations/{id}/journal`: all that it takes to run the invocation again. 410 once it has expired. */
export interface JournalExport {
  readonly id: string;
  readonly target: TargetView;
  readonly kind: InvocationSummary["kind"];
  readonly status: InvocationStatus;
  readonly idempotencyKey?: string;
  readonly limitKey?: string;
  readonly createdAtMs: number;
  /** A 64-bit number, in decimal. */
  readonly randomSeed: string;
  readonly awakeableStem: Base64;
  /** The entries of `protocol/journal.ts`, from the input on and without the output, with `Base64` for bytes. */
  readonly entries: readonly { readonly type: string; readonly [field: string]: unknown }[];
  /** When each entry was recorded. */
  readonly timesMs: readonly number[];
  readonly outcome?: Base64 | (FailureView & { readonly metadata?: readonly (readonly [string, string])[] });
}

/** `GET /perdure/objects/{service}?prefix=&scope=&limit=&cursor=`: the objects with state or a writer, by key. */
export interface ObjectPage {
  readonly objects: readonly {
    readonly key: string;
    readonly scope?: string;
    readonly valueCount: number;
    readonly stateBytes: number;
    /** The invocation that holds the lock, and how many wait for it. */
    readonly writerId?: string;
    readonly queued: number;
  }[];
  readonly next?: string;
}

/** A value of an object's state, whole. */
export interface StateValue {
  readonly name: string;
  readonly base64: string;
}

/**
 * One line of `GET /perdure/state/{service}?key=&scope=&at=`, which gives NDJSON, and no line for an object without
 * state. `at` needs a `key`, and is milliseconds or an ISO 8601 time: 410 if the history does not reach back to it.
 *
 * `PUT /perdure/state/{service}?key=&scope=&name=` sets one value to the bytes of the body, of any content type, and
 * `DELETE` with the same parameters clears it, or without `name` clears all. Both answer with a `StateEdit`.
 */
export interface StateLine {
  readonly key: string;
  readonly scope?: string;
  readonly state: readonly StateValue[];
}

export interface StateEdit {
  /** False (and 202) if the change is durable but waits for the writers ahead of it. */
  readonly applied: boolean;
}

export type ChangeAuthor =
  | { readonly by: "invocation"; readonly invocationId: string; readonly handler: string }
  // `purge` is the end of a workflow's retention, or its purge by hand.
  | { readonly by: "operator" | "purge" };

export type ChangeView = ChangeAuthor & {
  /** Rises with each change of the object, though not always by one. */
  readonly sequence: number;
  readonly atMs: number;
  readonly name: string;
  /** The new value, or null if it was cleared. */
  readonly base64: string | null;
};

/** `GET /perdure/history/{service}?key=&scope=&name=&limit=&cursor=`, newest first. */
export interface HistoryPage {
  readonly changes: readonly ChangeView[];
  /** 0 if the service keeps no history. */
  readonly retentionMs: number;
  readonly next?: string;
}

/**
 * `GET /perdure/watch/{service}?key=&scope=`: server-sent events, by their names. Each has an `id`, to resume with in
 * the header `Last-Event-ID` or as `?after=`. `state` comes first, and again whenever changes cannot be given.
 */
export interface WatchEvents {
  readonly state: { readonly state: readonly StateValue[] };
  readonly change: ChangeView;
}

/**
 * `POST /perdure/call/{service}/{handler}?key=&scope=` passes the body and `idempotency-key` to a public handler, and
 * answers with the bytes of its result; a failure has the failure's status and an `ErrorView`. Either way the header
 * `x-restate-id` names the invocation. `POST /perdure/send/{service}/{handler}?key=&scope=&delay=` answers with this.
 */
export interface SentView {
  readonly invocationId: string;
  readonly status: "Accepted" | "PreviouslyAccepted";
}

/** `GET /perdure/cluster` */
export interface ClusterView {
  readonly kind: "single" | "kafka";
  readonly self: string;
  readonly nodes: readonly { readonly id: string; readonly address: string }[];
  readonly partitions: readonly {
    readonly partition: number;
    readonly serving: boolean;
    readonly owner?: string;
    readonly epoch?: number;
    readonly position?: number;
    readonly checkpointPosition?: number;
    readonly outboxMessages?: number;
    readonly recordsSinceSnapshot?: number;
    readonly error?: string;
  }[];
}

/** `GET /perdure/subscriptions/{id}`, and `GET /perdure/subscriptions` as `{ subscriptions }`. */
export interface SubscriptionView {
  readonly id: string;
  readonly source: string;
  readonly sink: string;
  readonly options: Readonly<Record<string, string>>;
  readonly state: "running" | "backpressure" | "waiting" | "failing";
  readonly reason: string | null;
  /** Null while Kafka cannot be asked. */
  readonly lag: number | null;
  readonly backlog: number;
  readonly undeliverable: number;
  readonly partitions: readonly { readonly partition: number; readonly offset: number; readonly end: number }[];
}

/** `GET /perdure/subscriptions/{id}/undeliverable?after=`. `DELETE` on it, or on `…/{record}`, gives `{ discarded }`. */
export interface UndeliverablePage {
  readonly records: readonly {
    readonly id: string;
    readonly reason: string;
    readonly kept_at: string;
    readonly partition: number;
    readonly offset: number;
    readonly record: {
      readonly timestamp: number;
      readonly key_base64: string | null;
      readonly value_base64: string | null;
      readonly value_bytes: number;
      readonly headers: readonly (readonly [name: string, value: string])[];
    } | null;
  }[];
  readonly next: string | null;
}

/** `GET` and `PATCH /services/{name}`, and `GET /services` as `{ services }`. Durations are such as `1d 12h`. */
export interface ServiceView {
  readonly name: string;
  readonly ty: "Service" | "VirtualObject" | "Workflow";
  readonly handlers: readonly HandlerView[];
  readonly documentation?: string;
  readonly metadata?: Readonly<Record<string, string>>;
  readonly deployment_id: string;
  readonly revision: number;
  readonly public: boolean;
  readonly idempotency_retention: string;
  readonly workflow_completion_retention?: string;
  readonly journal_retention: string;
  readonly history_retention?: string;
  readonly inactivity_timeout: string;
  readonly abort_timeout: string;
  readonly retry_policy: {
    readonly initial_interval: string;
    readonly exponentiation_factor: number;
    readonly max_attempts?: number;
    readonly max_interval: string;
    readonly on_max_attempts: "Pause" | "Kill";
  };
}

export interface HandlerView {
  readonly name: string;
  readonly ty?: "Exclusive" | "Shared" | "Workflow";
  readonly documentation?: string;
  readonly public: boolean;
  /** A content type, or `none`. */
  readonly input_description: string;
  readonly output_description: string;
  readonly input_json_schema?: unknown;
  readonly output_json_schema?: unknown;
}

/** `GET /deployments` as `{ deployments }`. */
export interface DeploymentView {
  readonly id: string;
  readonly uri: string;
  readonly created_at: string;
  readonly http_version: string;
  readonly sdk_version?: string;
  readonly services: readonly { readonly name: string; readonly revision: number }[];
}

/** `POST /query` with `{ "query": "select …" }` and `accept: application/json`. A null column is left out of its row. */
export interface QueryResult {
  readonly rows: readonly Readonly<Record<string, unknown>>[];
}

export interface DeadLetterView {
  readonly id: string;
  readonly undo: string;
  readonly target: string;
  readonly invocation_id: string;
  readonly error: string;
  readonly failed_at: string;
  /** False once the invocation that holds the undo's code has ended. */
  readonly can_retry: boolean;
}
