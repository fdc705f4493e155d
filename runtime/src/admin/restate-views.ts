/** Deployments, services and handlers in the JSON of Restate's admin API, which its command line parses strictly. */
import { hideValues } from "../access/hidden-headers.ts";
import type { Deployment, ServiceInfo } from "../catalog/deployment.ts";
import { limits } from "../limits.ts";
import type { Handler } from "../protocol/handler.ts";

type View = Readonly<Record<string, unknown>>;

const serviceTypes = { SERVICE: "Service", VIRTUAL_OBJECT: "VirtualObject", WORKFLOW: "Workflow" } as const;
const handlerTypes = { service: undefined, exclusive: "Exclusive", shared: "Shared", workflow: "Workflow" } as const;
const onAttemptsMax = { pause: "Pause", kill: "Kill", PAUSE: "Pause", KILL: "Kill" } as const;

/** Restate's tools expect every deployment to have an address and a protocol, so the one in process shows these. */
const inProcess = {
  uri: "in-process://perdure/",
  headers: {},
  httpVersion: "HTTP/2.0",
  protocolMode: "BIDI_STREAM",
  minProtocolVersion: 5,
  maxProtocolVersion: 7,
  sdkVersion: undefined,
} as const;

export function deploymentView(deployment: Deployment, viewOfService: (service: ServiceInfo) => View): View {
  const remote = deployment.remote ?? inProcess;
  return {
    id: deployment.id,
    uri: remote.uri,
    protocol_type: remote.protocolMode === "BIDI_STREAM" ? "BidiStream" : "RequestResponse",
    http_version: remote.httpVersion,
    additional_headers: unlessEmpty(hideValues(remote.headers)),
    metadata: unlessEmpty(deployment.metadata),
    created_at: new Date(deployment.createdAtMs).toISOString(),
    min_protocol_version: remote.minProtocolVersion,
    max_protocol_version: remote.maxProtocolVersion,
    sdk_version: remote.sdkVersion,
    services: deployment.services.map(viewOfService),
  };
}

export function revisionView({ manifest, revision }: ServiceInfo): View {
  return { name: manifest.name, revision };
}

export function serviceView({ manifest, revision, deploymentId, settings, handlers }: ServiceInfo): View {
  const { retry } = settings;
  return {
    name: manifest.name,
    ty: serviceTypes[manifest.ty],
    handlers: Array.from(handlers.values(), handlerView),
    documentation: manifest.documentation,
    metadata: unlessEmpty(manifest.metadata),
    deployment_id: deploymentId,
    revision,
    public: settings.public,
    idempotency_retention: duration(settings.idempotencyRetentionMs),
    workflow_completion_retention: manifest.ty === "WORKFLOW" ? duration(settings.workflowRetentionMs) : undefined,
    journal_retention: duration(settings.journalRetentionMs),
    history_retention: manifest.ty === "SERVICE" ? undefined : duration(settings.historyRetentionMs),
    inactivity_timeout: duration(settings.inactivityTimeoutMs),
    abort_timeout: duration(settings.abortTimeoutMs),
    enable_lazy_state: settings.lazyState,
    retry_policy: {
      initial_interval: duration(retry.initialDelayMs),
      exponentiation_factor: retry.factor,
      max_attempts: retry.attemptsMax,
      max_interval: duration(retry.delayMsMax),
      on_max_attempts: onAttemptsMax[retry.onAttemptsMax],
    },
  };
}

/** Of the settings, this shows only those that the handler has for itself. */
export function handlerView({ manifest, kind, public: isPublic }: Handler): View {
  const { input, output } = manifest;
  return {
    name: manifest.name,
    ty: handlerTypes[kind],
    documentation: manifest.documentation,
    metadata: unlessEmpty(manifest.metadata),
    idempotency_retention: duration(manifest.idempotencyRetention),
    journal_retention: duration(manifest.journalRetention),
    inactivity_timeout: duration(manifest.inactivityTimeout),
    abort_timeout: duration(manifest.abortTimeout),
    enable_lazy_state: manifest.enableLazyState,
    public: isPublic,
    input_description: input ? (input.contentType ?? "none") : "*/*",
    output_description: output ? (output.contentType ?? "none") : "application/json",
    input_json_schema: input?.jsonSchema,
    output_json_schema: output?.jsonSchema,
    retry_policy: {
      initial_interval: duration(manifest.retryPolicyInitialInterval),
      exponentiation_factor: manifest.retryPolicyExponentiationFactor,
      max_attempts: manifest.retryPolicyMaxAttempts ?? null,
      max_interval: duration(manifest.retryPolicyMaxInterval),
      on_max_attempts: manifest.retryPolicyOnMaxAttempts && onAttemptsMax[manifest.retryPolicyOnMaxAttempts],
    },
  };
}

const unitsMs = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };

/** Such as `1d 12h`. */
export function duration(ms: number | undefined): string | undefined {
  if (ms === undefined) return undefined;
  const terms: string[] = [];
  let rest = Math.min(ms, limits.delayMsMax);
  for (const [unit, unitMs] of Object.entries(unitsMs)) {
    if (rest >= unitMs) terms.push(`${Math.floor(rest / unitMs)}${unit}`);
    rest %= unitMs;
  }
  return terms.join(" ") || "0s";
}

function unlessEmpty(map: View | undefined): View | undefined {
  return map && Object.keys(map).length > 0 ? map : undefined;
}
