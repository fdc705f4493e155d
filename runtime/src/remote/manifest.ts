import { z } from "zod";
import type { HandlerManifest, ServiceManifest } from "../protocol/manifest.ts";
import type { ProtocolMode } from "./types.ts";

export interface EndpointManifest {
  readonly protocolMode?: ProtocolMode;
  readonly minProtocolVersion: number;
  readonly maxProtocolVersion: number;
  readonly services: ServiceManifest[];
}

/** Some SDKs write null for what is not set. */
function object<Shape extends z.ZodRawShape>(shape: Shape) {
  const withoutNulls = (value: unknown): unknown =>
    typeof value === "object" && value !== null && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).filter(([, field]) => field !== null))
      : value;
  return z.preprocess(withoutNulls, z.object(shape));
}

const count = z.int().nonnegative().optional();
const flag = z.boolean().optional();
const contentType = z
  .string()
  .regex(/^[\x20-\x7e]*$/, "a content type must be printable ASCII")
  .optional();
const jsonSchema = z.unknown().optional();

const common = {
  name: z
    .string()
    .regex(
      /^(?:[a-zA-Z]|_[a-zA-Z0-9])[\w.-]*$/,
      "a name starts with a letter, and has letters, digits, '_', '.' and '-'",
    ),
  documentation: z.string().optional(),
  metadata: z.record(z.string(), z.string()).optional(),
  inactivityTimeout: count,
  abortTimeout: count,
  journalRetention: count,
  idempotencyRetention: count,
  enableLazyState: flag,
  ingressPrivate: flag,
  retryPolicyInitialInterval: count,
  retryPolicyMaxInterval: count,
  retryPolicyMaxAttempts: count,
  retryPolicyExponentiationFactor: z.number().nonnegative().optional(),
  retryPolicyOnMaxAttempts: z.enum(["PAUSE", "KILL"]).optional(),
};

const handlerSchema = object({
  ...common,
  ty: z.enum(["EXCLUSIVE", "SHARED", "WORKFLOW"]).optional(),
  input: object({ required: flag, contentType, jsonSchema }).optional(),
  output: object({ contentType, setContentTypeIfEmpty: flag, jsonSchema }).optional(),
  workflowCompletionRetention: count,
});

const manifestSchema = object({
  protocolMode: z.enum(["BIDI_STREAM", "REQUEST_RESPONSE"]).optional(),
  minProtocolVersion: z.int().positive(),
  maxProtocolVersion: z.int().positive(),
  services: z.array(
    object({ ...common, ty: z.enum(["SERVICE", "VIRTUAL_OBJECT", "WORKFLOW"]), handlers: z.array(handlerSchema) }),
  ),
});

/** Throws an error that says what is wrong, and where. */
export function parseManifest(body: Buffer): EndpointManifest {
  const parsed = manifestSchema.safeParse(parseJson(body));
  if (!parsed.success) {
    const [issue] = parsed.error.issues;
    throw new Error(`${z.core.toDotPath(issue?.path ?? []) || "the whole"}: ${issue?.message}`);
  }
  const manifest = parsed.data;
  if (manifest.minProtocolVersion > manifest.maxProtocolVersion) {
    throw new Error("minProtocolVersion is greater than maxProtocolVersion");
  }
  expectDistinct(manifest.services, "it has two services");
  for (const service of manifest.services) {
    expectDistinct(service.handlers, `'${service.name}' has two handlers`);
    for (const handler of service.handlers) expectFittingType(service, handler);
  }
  return manifest;
}

function parseJson(body: Buffer): unknown {
  try {
    const value: unknown = JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(body));
    // It is going to be stored, and a schema can be nested deeper than can be written.
    JSON.stringify(value);
    return value;
  } catch (error) {
    throw new Error(`it cannot be read as JSON (${(error as Error).message})`);
  }
}

function expectDistinct(items: readonly { readonly name: string }[], what: string): void {
  const names = new Set<string>();
  for (const { name } of items) {
    if (names.has(name)) throw new Error(`${what} named '${name}'`);
    names.add(name);
  }
}

function expectFittingType(service: ServiceManifest, { name, ty }: HandlerManifest): void {
  if (ty !== (service.ty === "WORKFLOW" ? "EXCLUSIVE" : "WORKFLOW")) return;
  throw new Error(`'${service.name}/${name}' has the type ${ty}, which a handler of a ${service.ty} cannot have`);
}
