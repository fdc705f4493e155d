import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { limits } from "../limits.ts";
import { encodeSpans } from "./otlp-encoding.ts";
import { createTransport, Declined, type Transport } from "./otlp-transport.ts";
import type { TracingOptions } from "./settings.ts";
import type { Span } from "./spans.ts";

export interface ExporterHost {
  readonly logger: Pick<Logger, "info" | "warn">;
  readonly counters?: { spansExported: number; spansDropped: number };
}

/** Sends spans in batches, one at a time. No caller ever waits for it: what does not fit its queue is dropped. */
export class Exporter {
  readonly #options: TracingOptions;
  readonly #logger: ExporterHost["logger"];
  readonly #counters: NonNullable<ExporterHost["counters"]>;
  readonly #transport: Transport;
  readonly #queue: Span[] = [];
  readonly #stopping = new AbortController();
  #draining: Promise<void> | undefined;
  #isFailing = false;

  constructor(options: TracingOptions, { logger, counters = { spansExported: 0, spansDropped: 0 } }: ExporterHost) {
    this.#options = options;
    this.#logger = logger;
    this.#counters = counters;
    this.#transport = createTransport(options);
  }

  add(spans: readonly Span[]): void {
    if (this.#stopping.signal.aborted) return;
    for (const span of spans) {
      if (this.#queue.length < limits.spansQueuedMax) this.#queue.push(span);
      else this.#counters.spansDropped++;
    }
    this.#draining ??= this.#drain();
  }

  /** Gives a collector that was working a moment to take what is left. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    const grace = new AbortController();
    const graceOver = sleep(this.#isFailing ? 0 : limits.spansFlushMsMax, undefined, grace).catch(() => {});
    await Promise.race([this.#draining, graceOver]);
    grace.abort();
    this.#queue.length = 0;
    this.#transport.close();
  }

  async #drain(): Promise<void> {
    do {
      if (this.#queue.length < limits.spansPerExportMax) await this.#pause(this.#options.delayMs);
      const batch = this.#queue.splice(0, limits.spansPerExportMax);
      if (batch.length > 0) await this.#export(batch);
    } while (this.#queue.length > 0);
    this.#draining = undefined;
  }

  async #export(batch: readonly Span[]): Promise<void> {
    const collector = this.#options.url.origin;
    for (let delayMs = 100; ; delayMs = Math.min(2 * delayMs, limits.spansRetryDelayMsMax)) {
      try {
        await this.#transport.send(encodeSpans(batch, this.#options));
        this.#counters.spansExported += batch.length;
        if (this.#isFailing) this.#logger.info({ collector }, "Traces are exported again");
        this.#isFailing = false;
        return;
      } catch (error) {
        const { message, code } = error as NodeJS.ErrnoException;
        if (!this.#isFailing) this.#logger.warn({ collector }, `Traces cannot be exported: ${message || code}`);
        this.#isFailing = true;
        // A batch that may have arrived is not sent again, or its spans could show twice.
        if (error instanceof Declined) await this.#pause(delayMs);
        if (error instanceof Declined && !this.#stopping.signal.aborted) continue;
        this.#counters.spansDropped += batch.length;
        return;
      }
    }
  }

  #pause(delayMs: number): Promise<void> {
    return sleep(delayMs, undefined, { signal: this.#stopping.signal, ref: false }).catch(() => {});
  }
}
