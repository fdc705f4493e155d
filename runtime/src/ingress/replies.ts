import type { FastifyReply } from "fastify";
import type { Finished } from "../engine/decision.ts";
import { retryHeaders } from "../http/open-requests.ts";
import { type Failure, isFailure } from "../protocol/journal.ts";
import type { HandlerManifest } from "../protocol/manifest.ts";
import type { Refusal } from "../protocol/refusal.ts";
import { outputContentType } from "./content-type.ts";

export function replyJson(reply: FastifyReply, status: number, value: unknown): void {
  // As bytes, or fastify would add a charset to the content type.
  const body = Buffer.from(JSON.stringify(value));
  reply.code(status).header("content-type", "application/json").send(body);
}

/** Clients retry some errors whose source is "ingress", and none whose source is "invocation". */
function replyError(reply: FastifyReply, source: "ingress" | "invocation", failure: Failure): void {
  const { code, message } = failure;
  const metadata = failure.metadata?.length ? Object.fromEntries(failure.metadata) : undefined;
  // Below 400 a client would take the failure for a result.
  const status = code >= 400 && code <= 599 ? code : 500;
  replyJson(reply.header("x-restate-error-source", source), status, { code, message, metadata, source });
}

export function replyRefusal(reply: FastifyReply, { status, message }: Refusal): void {
  replyError(reply.headers(retryHeaders(status)), "ingress", { code: status, message });
}

export function replyFailure(reply: FastifyReply, invocationId: string, failure: Failure): void {
  replyError(reply.header("x-restate-id", invocationId), "invocation", failure);
}

export function replyFinished(reply: FastifyReply, finished: Finished, handler: HandlerManifest | undefined): void {
  const { invocationId, outcome } = finished;
  if (isFailure(outcome)) {
    replyFailure(reply, invocationId, outcome);
    return;
  }
  reply.header("x-restate-id", invocationId);
  const contentType = outputContentType(handler, outcome);
  if (contentType !== undefined) reply.header("content-type", contentType);
  reply.send(outcome.length === 0 ? undefined : outcome);
}

/** Tells the caller until when it can ask for this result again. */
export function setExpiry(reply: FastifyReply, { expiresAtMs }: Finished): void {
  const expiry = new Date(expiresAtMs);
  // A retention of "for ever" lies beyond the last date.
  if (expiry.getTime() > 0) reply.header("idempotency-expires", expiry.toISOString());
}
