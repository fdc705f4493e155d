import type { Deployed, Subscriber } from "../engine/environment.ts";
import type { Handler, HandlerSettings } from "../protocol/handler.ts";
import type { ServiceManifest } from "../protocol/manifest.ts";
import { Refusal } from "../protocol/refusal.ts";
import type { Deployment, ServiceInfo } from "./deployment.ts";
import { type Metadata, valuesUnder } from "./metadata.ts";
import { resourceId } from "./resource-id.ts";
import { deploymentRecords, resolveDeployment, revisionsByService } from "./revisions.ts";
import { mostSpecific, type Rule, rulesKey } from "./rules.ts";
import {
  type DeclaredSubscription,
  type Subscription,
  type SubscriptionRequest,
  subscriberOf,
} from "./subscriptions.ts";

export interface CatalogOptions {
  readonly metadata: Metadata;
  readonly inProcess: readonly ServiceManifest[];
  readonly declared: readonly DeclaredSubscription[];
  readonly defaults: HandlerSettings;
}

const subscriptionPrefix = "subscription/";

/** What is deployed and subscribed. */
export class Catalog implements Deployed {
  readonly defaults: HandlerSettings;
  /** Called after each change. */
  readonly listeners = new Set<() => void>();
  readonly #metadata: Metadata;
  readonly #inProcess: readonly ServiceManifest[];
  readonly #declared: readonly Subscription[];
  #deployments: ReadonlyMap<string, Deployment> = new Map();
  #revisions: ReadonlyMap<string, readonly ServiceInfo[]> = new Map();
  #latest: ReadonlyMap<string, ServiceInfo> = new Map();
  #enabledRules: ReadonlyMap<string, Rule> = new Map();
  #subscribers: readonly Subscriber[] = [];

  constructor({ metadata, inProcess, declared, defaults }: CatalogOptions) {
    this.defaults = defaults;
    this.#metadata = metadata;
    this.#inProcess = inProcess;
    this.#resolveDeployments();
    this.#declared = declared.map(({ topic, service, handler }) => {
      const request = { source: `kafka://default/${topic}`, sink: `service://${service}/${handler}` };
      return this.#checked(resourceId("sub", `${request.source} ${request.sink}`), request);
    });
    metadata.onChange = () => {
      this.#resolveDeployments();
      this.#refresh();
    };
    this.#refresh();
  }

  /** The handler that new invocations go to. */
  handler(service: string, handler: string): Handler | undefined {
    return this.#latest.get(service)?.handlers.get(handler);
  }

  service(name: string): ServiceManifest | undefined {
    return this.#latest.get(name)?.manifest;
  }

  services(): ServiceManifest[] {
    return this.serviceInfos().map(({ manifest }) => manifest);
  }

  /** The latest revision of a service. */
  serviceInfo(name: string): ServiceInfo | undefined {
    return this.#latest.get(name);
  }

  requireService(name: string): ServiceInfo {
    const service = this.#latest.get(name);
    if (service) return service;
    throw new Refusal(404, `service '${name}' not found: it is not served or registered here`);
  }

  serviceInfos(): ServiceInfo[] {
    return [...this.#latest.values()];
  }

  /** The revisions of a service that are still deployed, latest first. */
  revisions(service: string): readonly ServiceInfo[] {
    return this.#revisions.get(service) ?? [];
  }

  deployment(id: string): Deployment | undefined {
    return this.#deployments.get(id);
  }

  requireDeployment(id: string): Deployment {
    const deployment = this.#deployments.get(id);
    if (deployment) return deployment;
    throw new Refusal(404, `deployment '${id}' not found`);
  }

  deployments(): Deployment[] {
    return [...this.#deployments.values()];
  }

  rules(): readonly Rule[] {
    return (this.#metadata.entries.get(rulesKey) ?? []) as Rule[];
  }

  /** The limit for "scope", "scope/a" or "scope/a/b", from the most specific rule that is enabled. */
  concurrencyLimit(path: string): number | undefined {
    return mostSpecific(this.#enabledRules, path)?.concurrency;
  }

  subscriptions(): Subscription[] {
    return [...this.#declared, ...valuesUnder<Subscription>(this.#metadata.entries, subscriptionPrefix)];
  }

  /** The subscribers of one topic, or of all. */
  subscribers(topic?: string): readonly Subscriber[] {
    return this.#subscribers.filter((subscriber) => topic === undefined || subscriber.topic === topic);
  }

  async subscribe(request: SubscriptionRequest): Promise<Subscription> {
    const subscription = this.#checked(resourceId("sub"), request);
    await this.#metadata.put(subscriptionPrefix + subscription.id, subscription);
    return subscription;
  }

  async unsubscribe(id: string): Promise<boolean> {
    if (this.#declared.some((declared) => declared.id === id)) {
      throw new Refusal(409, `the subscription ${id} is declared with the services: remove it there`);
    }
    if (!this.#metadata.entries.has(subscriptionPrefix + id)) return false;
    await this.#metadata.put(subscriptionPrefix + id, undefined);
    return true;
  }

  #checked(id: string, { source, sink, options = {} }: SubscriptionRequest): Subscription {
    const subscription = { id, source, sink, options };
    const { service, handler } = subscriberOf(subscription);
    if (this.handler(service, handler)) return subscription;
    throw new Refusal(400, `the sink '${sink}' names no deployed handler`);
  }

  #resolveDeployments(): void {
    const { entries } = this.#metadata;
    const records = deploymentRecords(entries, this.#inProcess);
    this.#deployments = new Map(
      records.map((record) => [record.id, resolveDeployment(record, entries, this.defaults)]),
    );
    this.#revisions = revisionsByService(this.deployments());
    this.#latest = new Map(Array.from(this.#revisions, ([name, [latest]]) => [name, latest as ServiceInfo]));
  }

  #refresh(): void {
    this.#enabledRules = new Map(this.rules().flatMap((rule) => (rule.disabled ? [] : [[rule.pattern, rule]])));
    this.#subscribers = this.subscriptions().map(subscriberOf);
    for (const listener of this.listeners) listener();
  }
}
