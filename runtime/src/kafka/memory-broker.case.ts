import {
  type Broker,
  type Fetched,
  type KafkaRecord,
  type NewRecord,
  OffsetOutOfRange,
  type TopicDescription,
} from "./broker.ts";

interface Partition {
  records: KafkaRecord[];
  first: number;
  end: number;
}

export interface Call {
  readonly method: "produce" | "fetch" | "offsets" | "trim";
  readonly topic: string;
  readonly partition: number;
  readonly records?: readonly NewRecord[];
}

/** Stands between a caller and the broker. It may carry the call out late, or never, and may hide the reply. */
export type Fault = (call: Call, carryOut: () => unknown) => unknown;

const framingBytes = 70;

/** The `Broker` interface in memory. It has no timers: a long poll ends at the next produce, or at `close`. */
export class MemoryBroker implements Broker {
  fault: Fault = (_call, carryOut) => carryOut();
  /** How many offsets to leave out before each produce. */
  gap: () => number = () => 0;
  fetchRecordsMax = 5;
  readonly topics = new Map<string, { readonly description: TopicDescription; readonly partitions: Partition[] }>();
  readonly #brokerCount: number;
  readonly #messageBytesMax: number;
  readonly #pollers = new Set<() => void>();

  constructor({ brokerCount = 1, messageBytesMax = 1_048_588 } = {}) {
    this.#brokerCount = brokerCount;
    this.#messageBytesMax = messageBytesMax;
  }

  async produce(topic: string, partition: number, given: readonly NewRecord[]): Promise<number> {
    const records = given.map(({ key, value, headers = [] }) => ({
      key: key && Buffer.from(key),
      value: value && Buffer.from(value),
      headers,
    }));
    return this.#call({ method: "produce", topic, partition, records }, (held) => {
      const bytes = records.reduce((sum, { key, value }) => sum + (key?.length ?? 0) + (value?.length ?? 0), 0);
      const bytesMax = Number(this.topics.get(topic)?.description.settings["max.message.bytes"]);
      if (bytes + framingBytes > bytesMax) throw new Error(`A message of ${bytes} bytes is too large`);
      held.end += this.gap();
      for (const record of records) held.records.push({ ...record, offset: held.end++, timestampMs: 0 });
      this.#wake();
      return held.end - records.length;
    });
  }

  async fetch(topic: string, partition: number, offset: number, waitMs: number): Promise<Fetched> {
    if (waitMs > 0 && offset === this.partition(topic, partition).end) {
      await new Promise<void>((resolve) => this.#pollers.add(resolve));
    }
    return this.#call({ method: "fetch", topic, partition }, ({ records: all, first, end }) => {
      if (offset < first || offset > end) throw new OffsetOutOfRange(`${offset} is not from ${first} to ${end}`);
      const rest = all.filter((record) => record.offset >= offset);
      const records = rest.slice(0, this.fetchRecordsMax);
      return { records, nextOffset: rest[records.length]?.offset ?? end, endOffset: end };
    });
  }

  offsets(topic: string, partition: number): Promise<{ first: number; end: number }> {
    return this.#call({ method: "offsets", topic, partition }, ({ first, end }) => ({ first, end }));
  }

  trim(topic: string, partition: number, before: number): Promise<void> {
    return this.#call({ method: "trim", topic, partition }, (held) => {
      if (before > held.end) throw new OffsetOutOfRange(`${before} is past ${held.end}`);
      held.first = Math.max(held.first, before);
      held.records = held.records.filter(({ offset }) => offset >= before);
    });
  }

  async describeTopic(topic: string): Promise<TopicDescription | undefined> {
    return this.topics.get(topic)?.description;
  }

  async createTopic(topic: string, description: TopicDescription): Promise<void> {
    if (this.topics.has(topic)) return;
    const settings = { "max.message.bytes": String(this.#messageBytesMax), ...description.settings };
    const partitions = Array.from({ length: description.partitionCount }, () => ({ records: [], first: 0, end: 0 }));
    this.topics.set(topic, { description: { ...description, settings }, partitions });
  }

  async brokerCount(): Promise<number> {
    return this.#brokerCount;
  }

  async close(): Promise<void> {
    this.#wake();
  }

  /** The records themselves, for a test to look at or to damage. */
  partition(topic: string, partition: number): Partition {
    const held = this.topics.get(topic)?.partitions[partition];
    if (held === undefined) throw new Error(`There is no partition ${partition} of ${topic}`);
    return held;
  }

  async #call<Result>(call: Call, work: (held: Partition) => Result): Promise<Result> {
    return (await this.fault(call, () => work(this.partition(call.topic, call.partition)))) as Result;
  }

  #wake(): void {
    for (const wake of this.#pollers) wake();
    this.#pollers.clear();
  }
}
