import type { HandlerManifest, ServiceManifest } from "./manifest.ts";

/** `exclusive` and `workflow` handlers hold their key's lock and may write its state; `shared` ones only read. */
export type HandlerKind = "service" | "exclusive" | "workflow" | "shared";

export interface RetryPolicy {
  readonly initialDelayMs: number;
  readonly delayMsMax: number;
  readonly factor: number;
  /** Counts the first attempt too. */
  readonly attemptsMax: number;
  readonly onAttemptsMax: "pause" | "kill";
}

export interface HandlerSettings {
  readonly inactivityTimeoutMs: number;
  readonly abortTimeoutMs: number;
  readonly journalRetentionMs: number;
  readonly idempotencyRetentionMs: number;
  readonly workflowRetentionMs: number;
  /** The same for all handlers of a service. */
  readonly historyRetentionMs: number;
  readonly lazyState: boolean;
  /** Whether ingress may invoke the handler. */
  readonly public: boolean;
  readonly retry: RetryPolicy;
}

/** A handler of a deployment, with its settings resolved from the handler, its service and the defaults. */
export interface Handler extends HandlerSettings {
  readonly service: ServiceManifest;
  readonly manifest: HandlerManifest;
  readonly kind: HandlerKind;
  readonly deploymentId: string;
}
