/** Turning a request into an admission, the same way for ingress, handlers and subscriptions. */
import { limits } from "../limits.ts";
import type { Handler } from "../protocol/handler.ts";
import { type Failure, failureCodes, type InvocationRef, type Request } from "../protocol/journal.ts";
import type { Caller, Environment } from "./environment.ts";
import { requestBytes } from "./journal.ts";
import type { Admission, Listener, Source } from "./state.ts";

export interface Origin {
  readonly source: Source;
  readonly nowMs: number;
  /** The slot for an invocation that has no key to hash. */
  readonly freeSlot: number;
  readonly startAtMs: number;
  readonly listener?: Listener;
  /** Given only while traces are on. */
  readonly caller?: Caller;
}

export const scopePattern = /^[\w.-]{1,36}$/;
const limitKeyPattern = /^[\w.-]{1,36}(\/[\w.-]{1,36})?$/;

export function admit(environment: Environment, request: Request, origin: Origin): Admission | Failure {
  const { service, handler: name } = request.target;
  const handler = environment.deployed.handler(service, name);
  if (handler === undefined) {
    return { code: failureCodes.notFound, message: `no deployed service has the handler '${service}/${name}'` };
  }
  const fault = faultOf(request);
  if (fault !== undefined) return fault;
  const retentionMs = retentionMsOf(handler, request);
  const id = environment.ids.forRequest(request, handler.kind, origin.nowMs, origin.freeSlot);
  return {
    id,
    request,
    kind: handler.kind,
    source: origin.source,
    startAtMs: origin.startAtMs,
    retentionMs,
    journalRetentionMs: Math.min(retentionMs, handler.journalRetentionMs),
    listener: origin.listener,
    trace: environment.tracer?.(id, request, origin.nowMs, origin.caller),
  };
}

export function idOfRef({ ids, deployed }: Environment, ref: InvocationRef): string {
  if (ref.by !== "idempotencyKey") return ids.forRef(ref, true);
  const kind = deployed.handler(ref.target.service, ref.target.handler)?.kind ?? "service";
  return ids.forRef(ref, kind !== "service");
}

export function tooLarge(what: string, bytes: number, bytesMax: number): Failure | undefined {
  if (bytes <= bytesMax) return undefined;
  return { code: failureCodes.tooLarge, message: `${what} has ${bytes} bytes, and the limit is ${bytesMax}` };
}

export function keyFault(what: string, key: string): Failure | undefined {
  if (!key.isWellFormed()) return badRequest(`${what} holds half of a surrogate pair, which UTF-8 cannot store`);
  // A code unit takes at most three bytes, so most keys need no counting.
  if (key.length * 3 <= limits.keyBytesMax) return undefined;
  return tooLarge(what, Buffer.byteLength(key), limits.keyBytesMax);
}

function faultOf(request: Request): Failure | undefined {
  const { target, idempotencyKey, limitKey } = request;
  if (idempotencyKey === "") return badRequest("the idempotency key is empty");
  if (target.scope !== undefined && !scopePattern.test(target.scope)) {
    return badRequest("a scope is 1 to 36 letters, digits, '_', '.' or '-'");
  }
  if (limitKey !== undefined && target.scope === undefined) return badRequest("a limit key needs a scope");
  if (limitKey !== undefined && !limitKeyPattern.test(limitKey)) {
    return badRequest("a limit key is one or two parts joined by '/', each 1 to 36 letters, digits, '_', '.' or '-'");
  }
  return (
    keyFault("the key", target.key) ??
    keyFault("the idempotency key", idempotencyKey ?? "") ??
    tooLarge("the request", requestBytes(request), limits.payloadBytesMax)
  );
}

function retentionMsOf(handler: Handler, request: Request): number {
  if (handler.kind === "workflow") return handler.workflowRetentionMs;
  return request.idempotencyKey === undefined ? handler.journalRetentionMs : handler.idempotencyRetentionMs;
}

function badRequest(message: string): Failure {
  return { code: failureCodes.badRequest, message };
}
