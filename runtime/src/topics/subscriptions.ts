import type { Catalog } from "../catalog/catalog.ts";
import { type Subscription, type SubscriptionRequest, sourceOf } from "../catalog/subscriptions.ts";
import { limits } from "../limits.ts";
import { Life } from "../timers/life.ts";
import { Consumer } from "./consumer.ts";
import { allDone, numbersBelow, type TopicParts } from "./parts.ts";
import { startsOf } from "./starts.ts";
import { type SubscriptionStatus, statusOf, withinLookUpTime } from "./status.ts";
import { UndeliverableRecords } from "./undeliverable.ts";

export interface Ownership {
  owns(partition: number): boolean;
  readonly listeners: Set<() => void>;
}

/** Keeps this node's consumers in step with the catalog and with what it owns, and serves the operator. */
export class Subscriptions {
  readonly undeliverable: UndeliverableRecords;
  readonly #parts: TopicParts;
  readonly #catalog: Catalog;
  readonly #ownership: Ownership;
  readonly #life: Life;
  readonly #consumers = new Map<string, Consumer>();
  readonly #sweeping = new Set<string>();

  constructor(parts: TopicParts, catalog: Catalog, ownership: Ownership) {
    this.undeliverable = new UndeliverableRecords(parts);
    this.#parts = parts;
    this.#catalog = catalog;
    this.#ownership = ownership;
    this.#life = new Life(parts.clock);
  }

  start(): void {
    for (const { id, service, handler } of this.#catalog.sources()) {
      if (this.#catalog.handler(service, handler)) continue;
      this.#parts.logger.warn(`Subscription ${id} waits until the handler '${service}/${handler}' is deployed`);
    }
    const reconcile = (): void => this.#reconcile();
    this.#catalog.listeners.add(reconcile);
    this.#ownership.listeners.add(reconcile);
    reconcile();
  }

  stop(): void {
    this.#life.end();
    for (const consumer of this.#consumers.values()) consumer.stop();
  }

  async create(request: SubscriptionRequest): Promise<Subscription> {
    const subscription = await this.#catalog.subscribe(request);
    const source = sourceOf(subscription);
    // What is produced after the reply must not count as old. If Kafka is away, the consumer chooses when it is back.
    if (source.skipsOld && !this.#parts.clusters.isInLog(source.cluster)) {
      await withinLookUpTime(this.#parts.clock, startsOf(this.#parts, source)).catch(() => {});
    }
    return subscription;
  }

  /** Invocations that it has made go on. If a partition is away, its rows are swept later. */
  async delete(id: string): Promise<boolean> {
    if (!(await this.#catalog.unsubscribe(id))) return false;
    await this.#forget(id).catch(() => {});
    return true;
  }

  status(subscription: Subscription): Promise<SubscriptionStatus> {
    const source = sourceOf(subscription);
    return statusOf(this.#parts, source, this.#catalog.handler(source.service, source.handler) !== undefined);
  }

  #reconcile(): void {
    if (this.#life.isOver) return;
    const sources = this.#catalog.sources().filter(({ cluster }) => !this.#parts.clusters.isInLog(cluster));
    const ids = new Set(sources.map(({ id }) => id));
    for (const [id, consumer] of this.#consumers) {
      if (ids.has(id)) consumer.reconcile();
      else if (this.#consumers.delete(id)) consumer.stop();
    }
    for (const source of sources) {
      if (this.#consumers.has(source.id)) continue;
      const runsAt = (home: number): boolean =>
        this.#ownership.owns(home) && this.#catalog.handler(source.service, source.handler) !== undefined;
      this.#consumers.set(source.id, new Consumer(this.#parts, source, runsAt));
    }
    if (this.#ownership.owns(0)) for (const id of this.#catalog.unswept()) void this.#sweep(id);
  }

  /** The catalog remembers a deleted subscription until every partition has forgotten it, so a crash leaks nothing. */
  async #sweep(id: string): Promise<void> {
    if (this.#sweeping.has(id)) return;
    this.#sweeping.add(id);
    while (!this.#life.isOver && this.#catalog.unswept().includes(id)) {
      try {
        await this.#forget(id);
        if (!this.#life.isOver) await this.#catalog.markSwept(id);
      } catch {
        await this.#life.pause(limits.subscriptionPauseMsMax);
      }
    }
    this.#sweeping.delete(id);
  }

  #forget(subscriptionId: string): Promise<void> {
    const { partitions, partitionCount } = this.#parts;
    const ask = { type: "forgetSubscription", subscriptionId } as const;
    return allDone(numbersBelow(partitionCount).map((partition) => partitions.ask(partition, ask)));
  }
}
