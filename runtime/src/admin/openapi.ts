/** An OpenAPI 3.1 document of the ingress routes of one service. Paths and operation ids are the same as Restate's. */
import type { ServiceInfo } from "../catalog/deployment.ts";
import type { Handler } from "../protocol/handler.ts";

type Json = Readonly<Record<string, unknown>>;

const text = { type: "string" };

const parameters = {
  key: { name: "key", in: "path", required: true, schema: text, description: "The object's key or the workflow's id" },
  idempotencyKey: { name: "idempotencyKey", in: "path", required: true, schema: text },
  idempotent: { name: "idempotency-key", in: "header", schema: text, description: "Repeats with this key run once" },
  delay: { name: "delay", in: "query", schema: text, description: "How long to wait first, such as 1h 30m" },
};

function jsonResponse(description: string, properties: Json, required: readonly string[]): Json {
  return { description, content: { "application/json": { schema: { type: "object", properties, required } } } };
}

const responses = {
  Accepted: jsonResponse(
    "The invocation is durable, and will run",
    {
      invocationId: text,
      executionTime: { ...text, format: "date-time" },
      status: { ...text, enum: ["Accepted", "PreviouslyAccepted"] },
    },
    ["invocationId", "status"],
  ),
  Failed: jsonResponse(
    "The request was refused, or the invocation failed",
    {
      code: { type: "integer" },
      message: text,
      source: { ...text, enum: ["ingress", "invocation"] },
      metadata: { type: "object", additionalProperties: text },
    },
    ["code", "message", "source"],
  ),
};

const failed = { $ref: "#/components/responses/Failed" };

export function openApiOf({ manifest, revision, handlers }: ServiceInfo, ingressUrl: string | undefined): Json {
  const schemas = new Map<string, unknown>();
  const paths = [...handlers.values()].filter((one) => one.public).flatMap((handler) => pathsOf(handler, schemas));
  return {
    openapi: "3.1.0",
    info: { title: manifest.name, description: manifest.documentation, version: String(revision) },
    servers: ingressUrl === undefined ? undefined : [{ url: ingressUrl }],
    paths: Object.fromEntries(paths),
    components: { responses, schemas: Object.fromEntries(schemas) },
  };
}

function pathsOf({ service, manifest, kind }: Handler, schemas: Map<string, unknown>): [string, Json][] {
  const {
    name,
    documentation,
    input = { contentType: "*/*" },
    output = { contentType: "application/json" },
  } = manifest;
  const owner = kind === "service" ? service.name : `${service.name}/{key}`;
  const key = kind === "service" ? [] : [parameters.key];
  const accepted = contentOf(input, `${name}Request`, schemas);
  const result = { description: "The handler's result", content: contentOf(output, `${name}Response`, schemas) };
  const invoke = {
    description: documentation,
    parameters: kind === "workflow" ? key : [...key, parameters.idempotent],
    requestBody: accepted && { required: input.required ?? false, content: accepted },
  };
  const call = { ...invoke, operationId: name, responses: { 200: result, default: failed } };
  const send = {
    ...invoke,
    operationId: `${name}Send`,
    parameters: [...invoke.parameters, parameters.delay],
    responses: { 202: { $ref: "#/components/responses/Accepted" }, default: failed },
  };
  const paths: [string, Json][] = [
    [`/restate/call/${owner}/${name}`, { post: call }],
    [`/restate/send/${owner}/${name}`, { post: send }],
  ];
  if (service.ty === "WORKFLOW" && kind !== "workflow") return paths;

  const stem =
    kind === "workflow" ? `/restate/workflow/${owner}` : `/restate/invocation/${owner}/${name}/{idempotencyKey}`;
  const attach = {
    operationId: `${name}Attach`,
    parameters: kind === "workflow" ? key : [...key, parameters.idempotencyKey],
    responses: call.responses,
  };
  const notReady = { ...failed, description: "The invocation has not finished yet" };
  const peek = { ...attach, operationId: `${name}Output`, responses: { ...call.responses, 470: notReady } };
  return [...paths, [`${stem}/attach`, { get: attach }], [`${stem}/output`, { get: peek }]];
}

function contentOf(
  { contentType, jsonSchema }: { contentType?: string; jsonSchema?: unknown },
  title: string,
  schemas: Map<string, unknown>,
): Json | undefined {
  if (contentType === undefined) return undefined;
  if (jsonSchema === undefined) return { [contentType]: {} };
  const name = title.replace(/[^\w.-]/g, "_");
  const $ref = `#/components/schemas/${name}`;
  // A schema's references to its own parts start at its root, which is no longer the document's.
  const rebase = (key: string, value: unknown): unknown =>
    key === "$ref" && typeof value === "string" && /^#(\/|$)/.test(value) ? $ref + value.slice(1) : value;
  schemas.set(name, JSON.parse(JSON.stringify(jsonSchema), rebase));
  return { [contentType]: { schema: { $ref } } };
}
