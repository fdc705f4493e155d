import type { HandlerManifest, HandlerType, ManifestSettings, ServiceManifest } from "../protocol/manifest.ts";
import type { Definition } from "./definitions.ts";
import { toOptionalMs } from "./duration.ts";
import type { BoundHandler } from "./execution.ts";
import type { HandlerMark } from "./handlers.ts";
import type { ObjectOptions, WorkflowOptions } from "./options.ts";

const serviceTypes = { service: "SERVICE", object: "VIRTUAL_OBJECT", workflow: "WORKFLOW" } as const;

const handlerTypes: Record<BoundHandler["kind"], HandlerType | undefined> = {
  service: undefined,
  exclusive: "EXCLUSIVE",
  shared: "SHARED",
  workflow: "WORKFLOW",
};

/** Absent fields are left out, so that a manifest can be spread over defaults and equals its own JSON. */
function present<T extends object>(fields: T): T {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as T;
}

function check(valid: boolean, what: string, expected: string, found: unknown): void {
  if (found !== undefined && !valid) throw new RangeError(`${what} must be ${expected}, but is ${String(found)}`);
}

function settingsOf(subject: string, options: ObjectOptions): ManifestSettings {
  const { maxAttempts, onMaxAttempts, initialInterval, maxInterval, exponentiationFactor } = options.retryPolicy ?? {};
  const onMismatch = options.onJournalMismatchErrors;
  const of = (option: string) => `${option} of ${subject}`;
  check(
    Number.isInteger(maxAttempts) && Number(maxAttempts) > 0,
    of("maxAttempts"),
    "a whole number above 0",
    maxAttempts,
  );
  check(
    Number.isFinite(exponentiationFactor) && Number(exponentiationFactor) > 0,
    of("exponentiationFactor"),
    "above 0",
    exponentiationFactor,
  );
  check(onMaxAttempts === "pause" || onMaxAttempts === "kill", of("onMaxAttempts"), '"pause" or "kill"', onMaxAttempts);
  check(
    ["retry", "pause", "fail"].includes(onMismatch ?? ""),
    of("onJournalMismatchErrors"),
    '"retry", "pause" or "fail"',
    onMismatch,
  );
  return {
    inactivityTimeout: toOptionalMs(of("inactivityTimeout"), options.inactivityTimeout),
    abortTimeout: toOptionalMs(of("abortTimeout"), options.abortTimeout),
    journalRetention: toOptionalMs(of("journalRetention"), options.journalRetention),
    idempotencyRetention: toOptionalMs(of("idempotencyRetention"), options.idempotencyRetention),
    enableLazyState: options.enableLazyState,
    ingressPrivate: options.ingressPrivate,
    retryPolicyInitialInterval: toOptionalMs(of("initialInterval"), initialInterval),
    retryPolicyMaxInterval: toOptionalMs(of("maxInterval"), maxInterval),
    retryPolicyMaxAttempts: maxAttempts,
    retryPolicyExponentiationFactor: exponentiationFactor,
    retryPolicyOnMaxAttempts: onMaxAttempts && (onMaxAttempts === "kill" ? "KILL" : "PAUSE"),
  };
}

export function handlerManifest(
  { service, name, kind, input, output }: BoundHandler,
  options: HandlerMark["options"],
  serviceOptions: WorkflowOptions,
): HandlerManifest {
  const accepted = options.accept ?? input.contentType;
  const retention = kind === "workflow" ? serviceOptions.workflowRetention : undefined;
  return present({
    name,
    ty: handlerTypes[kind],
    documentation: options.description,
    metadata: options.metadata,
    input:
      accepted || input.jsonSchema
        ? present({ required: false, contentType: accepted, jsonSchema: input.jsonSchema })
        : {},
    output: present({
      setContentTypeIfEmpty: options.setOutputContentTypeIfEmpty ?? false,
      contentType: output.contentType ?? (output.jsonSchema && "application/json"),
      jsonSchema: output.jsonSchema,
    }),
    workflowCompletionRetention: toOptionalMs(`workflowRetention of ${service}`, retention),
    ...settingsOf(`${service}/${name}`, options),
  });
}

export function serviceManifest(
  { name, _kind, description, metadata }: Definition,
  options: WorkflowOptions,
  handlers: readonly HandlerManifest[],
): ServiceManifest {
  const ty = serviceTypes[_kind];
  return present({ name, ty, documentation: description, metadata, handlers, ...settingsOf(name, options) });
}
