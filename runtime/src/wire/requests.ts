/** How commands name other invocations. */
import type { InvocationRef, Request, Target } from "../protocol/journal.ts";
import type { FieldReader } from "./field-reader.ts";
import type { FieldWriter } from "./field-writer.ts";
import { readPairs, writePairs } from "./parts.ts";
import { WireError } from "./wire-error.ts";

/** A call and a send have the same fields from the headers on, but a send's are numbered one higher. */
export function writeRequest(out: FieldWriter, headersField: number, request: Request): void {
  const { target } = request;
  out.string(1, target.service).string(2, target.handler).bytes(3, request.input);
  writePairs(out, headersField, request.headers);
  out.string(headersField + 1, target.key).string(headersField + 2, request.idempotencyKey);
  writeSinceV7(out, headersField + 3, "scope", target.scope);
  writeSinceV7(out, headersField + 4, "limit key", request.limitKey);
}

export function readRequest(fields: FieldReader, headersField: number): Request {
  const target: Target = {
    service: fields.string(1),
    handler: fields.string(2),
    key: fields.string(headersField + 1),
    scope: fields.string(headersField + 3) || undefined,
  };
  return {
    target,
    input: fields.bytes(3),
    headers: readPairs(fields, headersField),
    idempotencyKey: fields.has(headersField + 2) ? readIdempotencyKey(fields, headersField + 2) : undefined,
    limitKey: fields.string(headersField + 4) || undefined,
  };
}

export function writeRef(out: FieldWriter, ref: InvocationRef): void {
  if (ref.by === "id") {
    out.string(1, ref.id);
  } else if (ref.by === "workflow") {
    out.open(4).string(1, ref.service).string(2, ref.key);
    writeSinceV7(out, 3, "scope", ref.scope);
    out.close();
  } else {
    const { service, key, handler, scope } = ref.target;
    out.open(3).string(1, service);
    if (key !== "") out.string(2, key);
    out.string(3, handler).string(4, ref.idempotencyKey);
    writeSinceV7(out, 5, "scope", scope);
    out.close();
  }
}

export function readRef(fields: FieldReader): InvocationRef {
  const field = fields.oneOf("target", 1, 3, 4);
  if (field === 1) return { by: "id", id: fields.string(1) };
  const ref = fields.message(field);
  const service = ref.string(1);
  const key = ref.string(2);
  if (field === 4) return { by: "workflow", service, key, scope: ref.string(3) || undefined };
  const target = { service, handler: ref.string(3), key, scope: ref.string(5) || undefined };
  return { by: "idempotencyKey", target, idempotencyKey: readIdempotencyKey(ref, 4) };
}

function readIdempotencyKey(fields: FieldReader, field: number): string {
  const key = fields.string(field);
  if (key === "") throw new WireError("its idempotency key is empty");
  return key;
}

/** To leave a scope out would reach another invocation than the one that was meant. */
function writeSinceV7(out: FieldWriter, field: number, what: string, value: string | undefined): void {
  if (value && out.version < 7) throw new WireError(`a ${what} needs service protocol V7, not V${out.version}`);
  out.string(field, value);
}
