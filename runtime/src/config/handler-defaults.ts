import { defaultSettings } from "../catalog/settings.ts";
import type { HandlerSettings, RetryPolicy } from "../protocol/handler.ts";
import type { settings } from "./settings.ts";
import type { Reading } from "./table.ts";

/** What holds for a handler unless it, its service or an operator says otherwise. */
export function handlerDefaultsOf(reading: Reading<typeof settings>): HandlerSettings {
  const { values } = reading;
  return {
    ...defaultSettings,
    inactivityTimeoutMs: values["timeout.inactivity"] ?? defaultSettings.inactivityTimeoutMs,
    abortTimeoutMs: values["timeout.abort"] ?? defaultSettings.abortTimeoutMs,
    journalRetentionMs: values["retention.journal"] ?? defaultSettings.journalRetentionMs,
    idempotencyRetentionMs: values["retention.idempotency"] ?? defaultSettings.idempotencyRetentionMs,
    workflowRetentionMs: values["retention.workflow"] ?? defaultSettings.workflowRetentionMs,
    historyRetentionMs: values["retention.history"] ?? defaultSettings.historyRetentionMs,
    retry: {
      ...(values["retry.policy"] === "fixed-delay" ? fixedDelays(reading) : exponentialDelays(reading)),
      attemptsMax: values["retry.max-attempts"] ?? defaultSettings.retry.attemptsMax,
      onAttemptsMax: values["retry.on-max-attempts"] ?? defaultSettings.retry.onAttemptsMax,
    },
  };
}

type Delays = Pick<RetryPolicy, "initialDelayMs" | "delayMsMax" | "factor">;

function fixedDelays({ values, placeOf }: Reading<typeof settings>): Delays {
  const stray = placeOf("retry.initial-interval") ?? placeOf("retry.max-interval") ?? placeOf("retry.factor");
  if (stray) throw new Error(`${stray} does not apply to the fixed-delay policy, which takes retry.interval`);
  const delayMs = values["retry.interval"] ?? defaultSettings.retry.initialDelayMs;
  return { initialDelayMs: delayMs, delayMsMax: delayMs, factor: 1 };
}

function exponentialDelays({ values, placeOf }: Reading<typeof settings>): Delays {
  const stray = placeOf("retry.interval");
  if (stray) throw new Error(`${stray} needs retry.policy "fixed-delay": the exponential has retry.initial-interval`);
  const { retry } = defaultSettings;
  const { "retry.initial-interval": firstMs, "retry.max-interval": longestMs } = values;
  // A default gives way to the bound that was set.
  const initialDelayMs = firstMs ?? Math.min(retry.initialDelayMs, longestMs ?? retry.delayMsMax);
  const delayMsMax = longestMs ?? Math.max(retry.delayMsMax, initialDelayMs);
  if (initialDelayMs > delayMsMax) {
    throw new Error(`${placeOf("retry.initial-interval")} is longer than ${placeOf("retry.max-interval")}`);
  }
  return { initialDelayMs, delayMsMax, factor: values["retry.factor"] ?? retry.factor };
}
