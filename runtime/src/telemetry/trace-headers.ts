import type { Trace } from "../engine/state.ts";
import type { Pairs } from "../protocol/journal.ts";

/** The headers that make a span the parent of whatever receives them. */
export function traceHeaders({ traceId, spanId, sampled, hops, state }: Trace): Pairs {
  return [
    ["traceparent", `00-${traceId}-${spanId}-${sampled ? "01" : "00"}`],
    ["tracestate", state ? `perdure=${hops},${state}` : `perdure=${hops}`],
  ];
}
