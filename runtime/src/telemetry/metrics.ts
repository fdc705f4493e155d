/** The counters in Prometheus's format. This file and its library are loaded by the first scrape. */
import { collectDefaultMetrics, type Metric, Registry } from "prom-client";
import type { Gateway } from "../node/gateway.ts";
import type { HostingStatus, PlacedStatus } from "../node/hosting.ts";
import { systemClock } from "../timers/clock.ts";
import { type SubscriptionStatus, withinLookUpTime } from "../topics/status.ts";
import type { Counters, HandlerCounters, Histogram } from "./counters.ts";

export interface MetricSources {
  readonly counters: Counters;
  readonly gateway: Gateway;
  status(): Promise<HostingStatus>;
}

type Labels = Readonly<Record<string, string | number>>;
type Sample = { readonly labels: Labels; readonly value: number | null | undefined; readonly suffix?: string };
type Add = (name: string, type: "counter" | "gauge" | "histogram", help: string, samples: readonly Sample[]) => void;

export function createScraper({ counters, gateway, status }: MetricSources): () => Promise<string> {
  const ofProcess = new Registry();
  collectDefaultMetrics({ register: ofProcess, eventLoopMonitoringPrecision: 50 });
  return async () => {
    const registry = new Registry();
    const add: Add = (stem, type, help, samples) => {
      const name = `perdure_${stem}`;
      const values = samples
        .filter(({ value }) => typeof value === "number")
        .map(({ labels, value, suffix = "" }) => ({ labels, value, metricName: name + suffix }));
      // The library's own histogram takes only single observations, and ours are summed up already.
      registry.registerMetric({ name, get: () => ({ name, type, help, values }) } as unknown as Metric);
    };
    addHandlers(add, counters);
    addNode(add, counters);
    add("ready", "gauge", "Whether this node can serve calls.", [{ labels: {}, value: Number(gateway.isReady()) }]);
    await Promise.all([status().then((hosting) => addPartitions(add, hosting)), addSubscriptions(add, gateway)]);
    return `${await registry.metrics()}\n${await ofProcess.metrics()}`;
  };
}

function addHandlers(add: Add, counters: Counters): void {
  const each = (samplesOf: (labels: Labels, counts: HandlerCounters) => Sample | Sample[]): Sample[] =>
    [...counters.handlers].flatMap(([service, handlers]) =>
      [...handlers].flatMap(([handler, counts]) => samplesOf({ service, handler }, counts)),
    );
  const count = (field: "accepted" | "attemptsFailed" | "paused"): Sample[] =>
    each((labels, counts) => ({ labels, value: counts[field] }));
  const outcomes = each((labels, { succeeded, failed }) => [
    { labels: { ...labels, outcome: "success" }, value: succeeded },
    { labels: { ...labels, outcome: "failure" }, value: failed },
  ]);
  const durations = each((labels, { seconds }) => buckets(seconds, labels));
  add("invocations_accepted_total", "counter", "Invocations accepted.", count("accepted"));
  add("invocations_finished_total", "counter", "Invocations finished.", outcomes);
  add("invocations_paused_total", "counter", "Times that an invocation was paused.", count("paused"));
  add("invocation_duration_seconds", "histogram", "From when an invocation was due until its end.", durations);
  add("attempts_failed_total", "counter", "Attempts that failed.", count("attemptsFailed"));
}

function addNode(add: Add, counters: Counters): void {
  const refusals = Array.from(counters.refusals, ([status, value]) => ({ labels: { status }, value }));
  add("ingress_refusals_total", "counter", "Requests that ingress turned down.", refusals);
  add("commit_duration_seconds", "histogram", "The time to make a batch durable.", buckets(counters.commitSeconds));
  add("commit_events", "histogram", "Events in a batch.", buckets(counters.commitEvents));
  add("commit_bytes_total", "counter", "Bytes appended to the log.", [{ labels: {}, value: counters.commitBytes }]);
  add("spans_total", "counter", "Spans that reached the collector, or were given up.", [
    { labels: { outcome: "exported" }, value: counters.spansExported },
    { labels: { outcome: "dropped" }, value: counters.spansDropped },
  ]);
}

function addPartitions(add: Add, { partitions, self }: HostingStatus): void {
  const own = partitions.filter(({ owner }) => owner === self);
  const gauge = (name: string, help: string, read: (status: PlacedStatus) => number | undefined): void => {
    const samples = own.map((status) => ({ labels: { partition: status.partition }, value: read(status) }));
    add(`partition_${name}`, "gauge", help, samples);
  };
  gauge("serving", "Whether a partition of this node serves.", ({ serving }) => Number(serving));
  gauge(
    "checkpoint_lag",
    "Positions of the log that the store does not hold yet.",
    ({ position, checkpointPosition }) =>
      position === undefined ? undefined : Math.max(0, position - (checkpointPosition ?? 0)),
  );
  gauge("outbox_messages", "Messages that other partitions have not acknowledged.", (status) => status.outboxMessages);
  gauge("records_since_snapshot", "Records that a new owner would replay.", (status) => status.recordsSinceSnapshot);
}

/** A subscription whose partitions do not answer in time is left out, rather than fail the scrape. */
async function addSubscriptions(add: Add, gateway: Gateway): Promise<void> {
  const found = await Promise.all(
    Array.from(gateway.catalog.subscriptions(), async (subscription) => ({
      labels: { subscription: subscription.id, source: subscription.source, sink: subscription.sink },
      status: await withinLookUpTime(systemClock, gateway.subscriptions.status(subscription)).catch(() => undefined),
    })),
  );
  const gauge = (name: string, help: string, read: (status: SubscriptionStatus) => number | null): void => {
    const samples = found.map(({ labels, status }) => ({ labels, value: status && read(status) }));
    add(`subscription_${name}`, "gauge", help, samples);
  };
  gauge("running", "Whether a subscription takes records freely.", ({ state }) => Number(state === "running"));
  gauge("lag", "Records that have not been taken.", ({ lag }) => lag);
  gauge("backlog", "Records that were taken, and wait for their handler.", ({ backlog }) => backlog);
  gauge("undeliverable", "Records that are kept as undeliverable.", ({ undeliverable }) => undeliverable);
}

function buckets({ bounds, counts, sum }: Histogram, labels: Labels = {}): Sample[] {
  let total = 0;
  const samples = Array.from(counts, (count, index) => {
    total += count;
    return { suffix: "_bucket", labels: { ...labels, le: bounds[index] ?? "+Inf" }, value: total };
  });
  return [...samples, { suffix: "_sum", labels, value: sum }, { suffix: "_count", labels, value: total }];
}
