/** Which failures a definition means by its errors, and when an action is tried again. */
import { named, type Retry, type Workflow } from "./schema.ts";
import { Fault } from "./scope.ts";
import type { Action } from "./state-schema.ts";
import type { Place } from "./steps.ts";

const defaultRetry: Retry = { name: "default", delay: 1000, multiplier: 2, maxDelay: 60_000 };

export function isAmong(fault: Fault, names: readonly string[], workflow: Workflow): boolean {
  return names.some((name) => {
    const { code } = named(workflow.errors, name);
    return code === undefined ? fault.reason.includes(name) : code === "*" || code === fault.code;
  });
}

function isRetried(fault: Fault, action: Action, workflow: Workflow): boolean {
  if (isAmong(fault, action.nonRetryableErrors, workflow)) return false;
  if (isAmong(fault, action.retryableErrors, workflow)) return true;
  const coversAll = workflow.autoRetries || (action.retryRef !== undefined && action.retryableErrors.length === 0);
  return coversAll && fault.retryable;
}

export async function withRetries<T>(place: Place, action: Action, work: (place: Place) => Promise<T>): Promise<T> {
  const { ctx, workflow } = place.instance;
  const retry = action.retryRef === undefined ? defaultRetry : named(workflow.retries, action.retryRef);
  const { maxAttempts = Number.POSITIVE_INFINITY, maxDelay = Number.POSITIVE_INFINITY, jitter = 0 } = retry;
  let delayMs = retry.delay ?? 1000;
  for (let attempt = 1; ; attempt++) {
    try {
      return await work(attempt === 1 ? place : { ...place, name: `${place.name} (attempt ${attempt})` });
    } catch (error) {
      if (!(error instanceof Fault) || attempt >= maxAttempts || !isRetried(error, action, workflow)) throw error;
    }
    const spreadMs = typeof jitter === "number" ? jitter * delayMs : jitter.ms;
    const pauseMs = Math.min(maxDelay, delayMs + spreadMs * (2 * ctx.rand.random() - 1));
    await place.scope.sleep(pauseMs, `${place.name}: wait to retry`);
    delayMs = Math.min(maxDelay, delayMs * (retry.multiplier ?? 1) + (retry.increment ?? 0));
  }
}
