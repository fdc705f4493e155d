import type { Handler, HandlerKind, HandlerSettings } from "../protocol/handler.ts";
import type { HandlerManifest, ManifestSettings, ServiceManifest } from "../protocol/manifest.ts";

const minuteMs = 60_000;
const dayMs = 24 * 60 * minuteMs;

/** The same as Restate's, so that a service behaves alike on both. */
export const defaultSettings: HandlerSettings = {
  inactivityTimeoutMs: minuteMs,
  abortTimeoutMs: 10 * minuteMs,
  journalRetentionMs: dayMs,
  idempotencyRetentionMs: dayMs,
  workflowRetentionMs: dayMs,
  lazyState: false,
  public: true,
  retry: { initialDelayMs: 500, delayMsMax: minuteMs, factor: 2, attemptsMax: 70, onAttemptsMax: "pause" },
};

/** A handler's own settings count first, then its service's, then the defaults. */
export function resolveHandlers(
  service: ServiceManifest,
  deploymentId: string,
  defaults: HandlerSettings,
): Map<string, Handler> {
  const ofService = overlay(defaults, service);
  return new Map(
    service.handlers.map((manifest) => {
      const settings = overlay(ofService, manifest);
      const workflowRetentionMs = manifest.workflowCompletionRetention ?? settings.workflowRetentionMs;
      const kind = kindOf(service, manifest);
      return [manifest.name, { ...settings, workflowRetentionMs, service, manifest, kind, deploymentId }];
    }),
  );
}

function overlay(base: HandlerSettings, own: ManifestSettings): HandlerSettings {
  const onAttemptsMax = own.retryPolicyOnMaxAttempts && (own.retryPolicyOnMaxAttempts === "KILL" ? "kill" : "pause");
  return {
    inactivityTimeoutMs: own.inactivityTimeout ?? base.inactivityTimeoutMs,
    abortTimeoutMs: own.abortTimeout ?? base.abortTimeoutMs,
    journalRetentionMs: own.journalRetention ?? base.journalRetentionMs,
    idempotencyRetentionMs: own.idempotencyRetention ?? base.idempotencyRetentionMs,
    workflowRetentionMs: base.workflowRetentionMs,
    lazyState: own.enableLazyState ?? base.lazyState,
    public: own.ingressPrivate === undefined ? base.public : !own.ingressPrivate,
    retry: {
      initialDelayMs: own.retryPolicyInitialInterval ?? base.retry.initialDelayMs,
      delayMsMax: own.retryPolicyMaxInterval ?? base.retry.delayMsMax,
      factor: own.retryPolicyExponentiationFactor ?? base.retry.factor,
      attemptsMax: own.retryPolicyMaxAttempts ?? base.retry.attemptsMax,
      onAttemptsMax: onAttemptsMax ?? base.retry.onAttemptsMax,
    },
  };
}

function kindOf(service: ServiceManifest, handler: HandlerManifest): HandlerKind {
  if (service.ty === "SERVICE") return "service";
  if (handler.ty === "SHARED") return "shared";
  return service.ty === "WORKFLOW" ? "workflow" : "exclusive";
}
