import type { Subscriber } from "../engine/environment.ts";
import { Refusal } from "../protocol/refusal.ts";

export interface SubscriptionRequest {
  /** `kafka://<cluster>/<topic>` */
  readonly source: string;
  /** `service://<service>/<handler>` */
  readonly sink: string;
  readonly options?: Readonly<Record<string, string>>;
}

export interface Subscription extends Required<SubscriptionRequest> {
  readonly id: string;
}

/** A subscription that comes with the code. It lasts as long as it is declared, and keeps its place meanwhile. */
export type DeclaredSubscription = Omit<Subscriber, "id">;

export function checkTopicName(topic: string): void {
  if (/^[\w.-]{1,249}$/.test(topic) && topic !== "." && topic !== "..") return;
  throw new Refusal(400, `'${topic}' is no topic name: use 1 to 249 letters, digits, '_', '.' or '-'`);
}

export function subscriberOf({ id, source, sink }: Subscription): Subscriber {
  const topic = /^kafka:\/\/[^/]+\/(.*)$/.exec(source)?.[1];
  if (topic === undefined) throw new Refusal(400, `the source '${source}' is not like kafka://<cluster>/<topic>`);
  checkTopicName(topic);
  const [, service, handler] = /^service:\/\/([^/]+)\/([^/]+)$/.exec(sink) ?? [];
  if (!service || !handler) throw new Refusal(400, `the sink '${sink}' is not like service://<service>/<handler>`);
  return { id, topic, service, handler };
}
