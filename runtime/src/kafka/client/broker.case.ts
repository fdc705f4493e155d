import { pino } from "pino";
import { onTestFinished } from "vitest";
import { kafkaBrokers, uniqueName } from "../../../../test/support/kafka.ts";
import { connectBroker } from "./connect.ts";

export const logger = pino({ level: "silent" });

export const text = (value) => ({ key: null, value: Buffer.from(value) });

export const values = (records) => records.map(({ value }) => String(value));

export async function connect(brokers = kafkaBrokers) {
  const broker = await connectBroker({ brokers }, logger);
  onTestFinished(() => broker.close());
  return broker;
}

export async function newTopic(broker, partitionCount = 1, settings = {}) {
  const topic = uniqueName("client");
  await broker.createTopic(topic, { partitionCount, replicationFactor: 1, settings });
  return topic;
}

export async function readUpTo(broker, topic, partition, end, from = 0) {
  const records = [];
  for (let offset = from; offset < end; ) {
    const fetched = await broker.fetch(topic, partition, offset, 1000);
    records.push(...fetched.records);
    offset = fetched.nextOffset;
  }
  return records;
}
