import type { AttemptStart } from "../protocol/attempt.ts";
import type { Command } from "../protocol/journal.ts";
import type { InvocationId, Request, Target } from "./context-types.ts";
import type { BoundHandler } from "./execution.ts";

export type Input = Extract<Command, { type: "input" }>;

/** What a transport may add to the start of an attempt, for `ctx.request()`. */
export type TransportDetails = Partial<Pick<Request, "attemptHeaders" | "extraArgs">>;

class RequestTarget implements Target {
  readonly service: string;
  readonly handler: string;
  readonly key: string | undefined;

  constructor({ service, name, kind }: BoundHandler, key: string) {
    this.service = service;
    this.handler = name;
    this.key = kind === "service" ? undefined : key;
  }

  toString(): string {
    return this.key === undefined ? `${this.service}/${this.handler}` : `${this.service}/${this.key}/${this.handler}`;
  }
}

export function createRequest(
  handler: BoundHandler,
  start: AttemptStart & TransportDetails,
  input: Input,
  completedSignal: () => AbortSignal,
): Request {
  let body: Uint8Array | undefined;
  return {
    target: new RequestTarget(handler, start.key),
    id: start.invocationId as InvocationId,
    headers: new Map(input.headers),
    attemptHeaders: start.attemptHeaders ?? new Map(start.traceHeaders),
    extraArgs: start.extraArgs ?? [],
    idempotencyKey: start.idempotencyKey,
    scope: start.scope,
    limitKey: start.limitKey,
    get body() {
      body ??= new Uint8Array(input.value);
      return body;
    },
    get attemptCompletedSignal() {
      return completedSignal();
    },
  };
}
