import type { Deployed, Subscriber } from "../engine/environment.ts";
import type { Handler, HandlerSettings } from "../protocol/handler.ts";
import type { ServiceManifest } from "../protocol/manifest.ts";
import { Refusal } from "../protocol/refusal.ts";
import type { Metadata } from "./metadata.ts";
import { resourceId } from "./resource-id.ts";
import { resolveHandlers } from "./settings.ts";
import {
  type DeclaredSubscription,
  type Subscription,
  type SubscriptionRequest,
  subscriberOf,
} from "./subscriptions.ts";

/** The deployment of the services that run in the runtime's own process, whatever their code is at this start. */
export const inProcessDeploymentId = "dp_10000000000000InProcess";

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
  readonly #services: ReadonlyMap<string, { manifest: ServiceManifest; handlers: ReadonlyMap<string, Handler> }>;
  readonly #declared: readonly Subscription[];
  #subscribers: readonly Subscriber[] = [];

  constructor({ metadata, inProcess, declared, defaults }: CatalogOptions) {
    this.defaults = defaults;
    this.#metadata = metadata;
    this.#services = new Map(
      inProcess.map((manifest) => [
        manifest.name,
        { manifest, handlers: resolveHandlers(manifest, inProcessDeploymentId, defaults) },
      ]),
    );
    this.#declared = declared.map(({ topic, service, handler }) => {
      const request = { source: `kafka://default/${topic}`, sink: `service://${service}/${handler}` };
      return this.#checked(resourceId("sub", `${request.source} ${request.sink}`), request);
    });
    metadata.onChange = () => this.#refresh();
    this.#refresh();
  }

  handler(service: string, handler: string): Handler | undefined {
    return this.#services.get(service)?.handlers.get(handler);
  }

  service(name: string): ServiceManifest | undefined {
    return this.#services.get(name)?.manifest;
  }

  services(): ServiceManifest[] {
    return [...this.#services.values()].map(({ manifest }) => manifest);
  }

  subscriptions(): Subscription[] {
    const stored = [...this.#metadata.entries].filter(([key]) => key.startsWith(subscriptionPrefix));
    return [...this.#declared, ...stored.map(([, value]) => value as Subscription)];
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

  #refresh(): void {
    this.#subscribers = this.subscriptions().map(subscriberOf);
    for (const listener of this.listeners) listener();
  }
}
