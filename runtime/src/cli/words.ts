/** How the admin API's views read in a terminal. */
import type { ChangeView, InvocationSummary, TargetView } from "../admin/views.ts";

export function timeOf(ms: number | undefined): string | undefined {
  return ms === undefined ? undefined : new Date(ms).toISOString();
}

/** In the form that `perdure call` takes. */
export function targetOf({ service, key, handler, scope }: TargetView): string {
  return `${service}/${key === "" ? "" : `${key}/`}${handler}${scope ? ` (scope ${scope})` : ""}`;
}

export function statusOf({ status, failure }: InvocationSummary): string {
  if (status === "finished") return failure ? "failed" : "succeeded";
  return status === "backingOff" ? "backing-off" : status;
}

export function authorOf(change: ChangeView): string {
  return change.by === "invocation" ? `${change.handler} ${change.invocationId}` : change.by;
}
