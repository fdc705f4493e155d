import type { ClusterNames } from "../catalog/subscriptions.ts";
import type { Broker, KafkaConnection } from "../kafka/broker.ts";
import { Unavailable } from "../partition/asks.ts";
import { Refusal } from "../protocol/refusal.ts";

export interface ClustersOptions {
  /** Besides `default`, the name that means the runtime's own topics. */
  readonly ownName: string | undefined;
  /** Where the runtime's own topics are, unless they are in its log. Its owner closes it. */
  readonly ownBroker: Broker | undefined;
  readonly others: Readonly<Record<string, KafkaConnection>>;
  connect(connection: KafkaConnection): Promise<Broker>;
}

export class UnknownCluster extends Refusal {}

/** What the `<cluster>` of `kafka://<cluster>/<topic>` means. Another cluster is connected to on first use. */
export class Clusters implements ClusterNames {
  readonly #options: ClustersOptions;
  readonly #others: ReadonlyMap<string, KafkaConnection>;
  readonly #ownNames: ReadonlySet<string>;
  readonly #connected = new Map<string, Promise<Broker>>();
  #isClosed = false;

  constructor(options: ClustersOptions) {
    this.#options = options;
    this.#others = new Map(Object.entries(options.others));
    this.#ownNames = new Set(["default", options.ownName ?? "default"]);
    for (const name of this.#ownNames) {
      if (!this.#others.has(name)) continue;
      throw new Error(`the Kafka cluster '${name}' needs another name: this one means the runtime's own topics`);
    }
  }

  isInLog(cluster: string): boolean {
    return this.#options.ownBroker === undefined && this.#ownNames.has(cluster);
  }

  checkTopic(cluster: string, topic: string): void {
    this.#checkName(cluster);
    const { ownBroker, ownName } = this.#options;
    // Through ingress, anybody could otherwise write into the log of the cluster.
    const isStorage =
      ownBroker &&
      ownName &&
      !this.#others.has(cluster) &&
      /^(.*)\.(?:log|meta|snapshots)$/.exec(topic)?.[1] === ownName;
    if (isStorage || (!this.isInLog(cluster) && topic.startsWith("__"))) {
      throw new Refusal(400, `the topic '${topic}' is internal to ${isStorage ? "the runtime" : "Kafka"}`);
    }
  }

  #checkName(cluster: string): void {
    if (this.#options.ownBroker || this.#ownNames.has(cluster) || this.#others.has(cluster)) return;
    const known = [...this.#ownNames, ...this.#others.keys()].map((name) => `'${name}'`).join(", ");
    throw new UnknownCluster(
      400,
      `no Kafka cluster '${cluster}' is configured: add it to the config, or use one of ${known}`,
    );
  }

  /** Not for a cluster that is in the log. */
  async broker(cluster: string): Promise<Broker> {
    this.#checkName(cluster);
    if (this.#isClosed) throw new Unavailable("the runtime is stopping");
    const connection = this.#others.get(cluster);
    if (connection === undefined) return this.#options.ownBroker as Broker;
    let broker = this.#connected.get(cluster);
    if (broker === undefined) {
      broker = this.#options.connect(connection);
      this.#connected.set(cluster, broker);
      broker.catch(() => this.#connected.delete(cluster));
    }
    return broker;
  }

  /** Does not wait for a connection that is still being tried. */
  close(): void {
    this.#isClosed = true;
    for (const broker of this.#connected.values()) broker.then((connected) => connected.close()).catch(() => {});
  }
}
