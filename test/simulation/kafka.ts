import {
  type Broker,
  type Fetched,
  type KafkaRecord,
  type NewRecord,
  OffsetOutOfRange,
  type TopicDescription,
} from "../../runtime/src/kafka/broker.ts";
import { claimKey, partKey } from "../../runtime/src/kafka/log-cursor.ts";
import { limits } from "../../runtime/src/limits.ts";
import type { Model } from "./model.ts";
import type { Plan } from "./plan.ts";
import type { Process } from "./process.ts";
import type { World } from "./world.ts";

interface Partition {
  readonly records: KafkaRecord[];
  first: number;
  /** In a log: the claim in force, the batch that must come next, and the parts of it that have landed. */
  epoch: number;
  sequence: number;
  parts: Uint8Array[];
}

/** The brokers. They never lose what has landed, but a node cannot always tell whether something has. */
export class Kafka {
  readonly #world: World;
  readonly #plan: Plan;
  readonly #model: Model;
  readonly #topics = new Map<string, { readonly description: TopicDescription; readonly partitions: Partition[] }>();

  constructor(world: World, plan: Plan, model: Model) {
    this.#world = world;
    this.#plan = plan;
    this.#model = model;
  }

  connect(process: Process): Broker {
    return {
      produce: (topic, partition, records) => {
        const copies = records.map(({ key, value }) => ({
          key: key && Buffer.from(key),
          value: value && Buffer.from(value),
        }));
        const { latestMs } = process;
        return this.#request(process, "append", () => this.#append(topic, partition, copies, latestMs));
      },
      fetch: async (topic, partition, offset, waitMs) => {
        if (waitMs > 0) await process.sleep(waitMs);
        return this.#request(process, "read", () => this.#fetch(this.#partition(topic, partition), offset));
      },
      offsets: (topic, partition) =>
        this.#request(process, "read", () => {
          const { first, records } = this.#partition(topic, partition);
          return { first, end: records.length };
        }),
      trim: (topic, partition, before) =>
        this.#request(process, "trim", () => {
          const held = this.#partition(topic, partition);
          if (before > held.records.length) throw new OffsetOutOfRange(`${before} is past the end`);
          held.first = Math.max(held.first, before);
        }),
      describeTopic: async (topic) => this.#topics.get(topic)?.description,
      createTopic: async (topic, description) => this.#create(topic, description),
      brokerCount: async () => 1,
      close: async () => {},
    };
  }

  /** A request that has left its process is carried out whatever becomes of that process. */
  #request<Result>(process: Process, kind: "append" | "read" | "trim", work: () => Result): Promise<Result> {
    const world = this.#world;
    const { random } = world;
    return new Promise((resolve, reject) => {
      const refuse = (): void =>
        void process.after(random.between(1, 40), () => reject(new Error(`injected failure of a ${kind}`)));
      if (process.isCutOff) return refuse();
      if (world.strikes(this.#plan.logFaultChance / (kind === "read" ? 4 : 1))) {
        const fate = kind === "read" ? "failed" : random.pick(["lost", "landed", "landed late"]);
        world.count(kind === "read" ? "failed reads" : `${kind}s of unknown outcome: ${fate}`, process.name);
        if (fate === "landed") world.after(0, work);
        if (fate === "landed late") world.after(random.between(20, random.pick([100, 1500])), work);
        return refuse();
      }
      world.after(world.latencyMs(), () => {
        try {
          const result = work();
          process.after(world.latencyMs(), () => resolve(result));
        } catch (error) {
          if (!(error instanceof OffsetOutOfRange)) throw error;
          process.after(world.latencyMs(), () => reject(error));
        }
      });
    });
  }

  #create(topic: string, description: TopicDescription): void {
    if (this.#topics.has(topic)) return;
    // Messages are as small as they may be, so that a large batch is cut into parts.
    const settings = { ...description.settings, "max.message.bytes": String(limits.kafkaMessageBytesMin) };
    const empty = (): Partition => ({ records: [], first: 0, epoch: -1, sequence: 0, parts: [] });
    const partitions = Array.from({ length: description.partitionCount }, empty);
    this.#topics.set(topic, { description: { ...description, settings }, partitions });
  }

  #partition(topic: string, partition: number): Partition {
    return this.#topics.get(topic)?.partitions[partition] as Partition;
  }

  #fetch({ records: all, first }: Partition, offset: number): Fetched {
    if (offset < first || offset > all.length) throw new OffsetOutOfRange(`${offset} is not in the partition`);
    const records = all.slice(offset, offset + this.#plan.fetchRecordsMax);
    return { records, nextOffset: offset + records.length, endOffset: all.length };
  }

  #append(topic: string, partition: number, records: readonly NewRecord[], writerLatestMs: number): number {
    const held = this.#partition(topic, partition);
    for (const { key, value } of records) {
      const record = { key, value, headers: [], offset: held.records.length, timestampMs: 0 };
      held.records.push(record);
      const batch = topic.endsWith(".log") ? this.#judge(held, partition, record) : undefined;
      if (batch) this.#model.commit(partition, record.offset, batch, writerLatestMs);
    }
    return held.records.length - records.length;
  }

  /** Gives the batch that a record commits. It states the rule of fencing apart from the runtime's own code for it. */
  #judge(log: Partition, partition: number, { key, value, offset }: KafkaRecord): Uint8Array | undefined {
    const claim = claimKey.decode(key);
    if (claim && claim.seenEnd > log.epoch) {
      Object.assign(log, { epoch: offset, sequence: 0, parts: [] });
      this.#world.count("claims of a log", `${partition} at ${offset}`);
    }
    const part = partKey.decode(key);
    if (part === undefined) return undefined;
    if (part.epoch !== log.epoch) this.#world.count("fenced appends", `${partition} at ${offset}`);
    if (part.epoch !== log.epoch || part.sequence !== log.sequence || part.index !== log.parts.length) return undefined;
    if (log.parts.push(value as Uint8Array) < part.count) return undefined;
    log.sequence++;
    return Buffer.concat(log.parts.splice(0));
  }
}
