/** Plain numbers that the call path adds to. Nothing is formatted until somebody scrapes them. */
import { limits } from "../limits.ts";
import type { Target } from "../protocol/journal.ts";

export class Histogram {
  readonly bounds: readonly number[];
  /** One for each bound, and a last for what is above them all. */
  readonly counts: Float64Array;
  sum = 0;

  constructor(bounds: readonly number[]) {
    this.bounds = bounds;
    this.counts = new Float64Array(bounds.length + 1);
  }

  add(value: number): void {
    let index = 0;
    while (index < this.bounds.length && value > (this.bounds[index] as number)) index++;
    (this.counts[index] as number)++;
    this.sum += value;
  }
}

export class HandlerCounters {
  accepted = 0;
  succeeded = 0;
  failed = 0;
  attemptsFailed = 0;
  paused = 0;
  readonly seconds = new Histogram([0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 600, 3600, 86_400]);
}

const overflow = "(other)";

export class Counters {
  /** By service, and then by handler. */
  readonly handlers = new Map<string, Map<string, HandlerCounters>>();
  readonly commitSeconds = new Histogram([0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.5, 2.5]);
  readonly commitEvents = new Histogram([1, 4, 16, 64, 256, 1024, 4096]);
  /** By HTTP status. */
  readonly refusals = new Map<number, number>();
  commitBytes = 0;
  spansExported = 0;
  spansDropped = 0;
  #handlerCount = 0;

  of({ service, handler }: Target): HandlerCounters {
    const known = this.handlers.get(service)?.get(handler);
    if (known) return known;
    return this.#handlerCount < limits.metricHandlersMax
      ? this.#open(service, handler)
      : this.#open(overflow, overflow);
  }

  onCommitted(events: number, bytes: number, durationMs: number): void {
    this.commitEvents.add(events);
    this.commitBytes += bytes;
    this.commitSeconds.add(durationMs / 1000);
  }

  onRefused(status: number): void {
    this.refusals.set(status, (this.refusals.get(status) ?? 0) + 1);
  }

  #open(service: string, handler: string): HandlerCounters {
    const handlers = this.handlers.get(service) ?? new Map<string, HandlerCounters>();
    const counters = handlers.get(handler) ?? new HandlerCounters();
    this.handlers.set(service, handlers.set(handler, counters));
    this.#handlerCount++;
    return counters;
  }
}
