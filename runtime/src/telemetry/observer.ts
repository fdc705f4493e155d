import type { Observer } from "../engine/decision.ts";
import type { Event } from "../engine/events.ts";
import type { FailedAttempt } from "../engine/retries.ts";
import type { Invocation, Tables } from "../engine/state.ts";
import { isFailure } from "../protocol/journal.ts";
import type { Counters } from "./counters.ts";
import type { Span, Traced } from "./spans.ts";
import type { Tracing } from "./tracing.ts";

export interface Telemetry {
  readonly counters: Counters;
  readonly tracing: Tracing | undefined;
}

/**
 * Counts what one owner decides, and makes its spans. Recovery decides nothing and a replay records nothing, so
 * neither is seen here; and a span leaves only once its event is durable. That is why none is made twice.
 */
export class OwnerObserver implements Observer {
  readonly #counters: Counters;
  readonly #tracing: Tracing | undefined;
  #spans: Span[] = [];

  constructor({ counters, tracing }: Telemetry) {
    this.#counters = counters;
    this.#tracing = tracing;
  }

  beforeEvent(tables: Tables, event: Event, nowMs: number): void {
    const tracing = this.#tracing;
    if (event.type === "accepted") {
      this.#counters.of(event.admission.request.target).accepted++;
    } else if (event.type === "finished") {
      const invocation = tables.invocations.get(event.id) as Invocation;
      const counters = this.#counters.of(invocation.target);
      if (isFailure(event.outcome)) counters.failed++;
      else counters.succeeded++;
      counters.seconds.add(Math.max(0, nowMs - Math.max(invocation.createdAtMs, invocation.startAtMs)) / 1000);
      if (tracing && isSampled(invocation)) this.#keep(tracing.spansOfEnd(tables, invocation, event.outcome, nowMs));
    } else if (event.type === "paused") {
      this.#counters.of((tables.invocations.get(event.id) as Invocation).target).paused++;
    } else if (tracing && event.type === "recorded" && !event.copied) {
      const invocation = tables.invocations.get(event.id) as Invocation;
      if (isSampled(invocation)) this.#keep(tracing.spansOfEntry(tables, invocation, event.entry, nowMs));
    }
  }

  onAttemptFailed(invocation: Invocation, attempt: FailedAttempt, nowMs: number): void {
    this.#counters.of(invocation.target).attemptsFailed++;
    if (this.#tracing && isSampled(invocation)) this.#keep([this.#tracing.spanOfFailure(invocation, attempt, nowMs)]);
  }

  /** To be called when a decision's events have gone to the committer. */
  exportWhenDurable(committer: { whenDurable(callback: () => void): void }): void {
    if (this.#spans.length > 0) committer.whenDurable(this.#takeSpans());
  }

  #takeSpans(): () => void {
    const spans = this.#spans;
    this.#spans = [];
    return () => this.#tracing?.exporter.add(spans);
  }

  #keep(spans: readonly Span[]): void {
    for (const span of spans) this.#spans.push(span);
  }
}

function isSampled(invocation: Invocation): invocation is Traced {
  return invocation.trace?.sampled === true;
}
