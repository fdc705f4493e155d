import { limits } from "../limits.ts";
import type { Broker, TopicDescription } from "./broker.ts";
import type { StorageTopic } from "./lane.ts";
import type { Lifetime } from "./lifetime.ts";

/** With any other value, Kafka may drop records that it has acknowledged. */
const requiredSettings: Readonly<Record<string, string>> = {
  "cleanup.policy": "delete",
  "retention.ms": "-1",
  "retention.bytes": "-1",
  "unclean.leader.election.enable": "false",
};
const replicationFactorDefault = 3;
const messageBytesDefault = 1_048_588;

export interface CheckedTopic extends StorageTopic {
  readonly partitionCount: number;
  readonly replicationFactor: number;
}

export interface TopicsHost {
  readonly broker: Broker;
  readonly lifetime: Lifetime;
  readonly replicationFactor?: number | undefined;
}

/** Gives undefined for a topic that does not exist, and refuses one that is unsafe. */
export async function findTopic({ broker }: TopicsHost, name: string): Promise<CheckedTopic | undefined> {
  const description = await broker.describeTopic(name);
  return description && check(name, description);
}

/** Another node may create the topic at the same moment, so what counts is what the broker then describes. */
export async function ensureTopic(host: TopicsHost, name: string, partitionCount: number): Promise<CheckedTopic> {
  const existing = await findTopic(host, name);
  if (existing !== undefined) return existing;
  await host.broker.createTopic(name, await safeDescription(host, partitionCount));
  const pause = host.lifetime.patience(`create the topic ${name}`);
  for (;;) {
    const topic = await findTopic(host, name);
    if (topic !== undefined) return topic;
    await pause("the broker does not list it");
  }
}

async function safeDescription(host: TopicsHost, partitionCount: number): Promise<TopicDescription> {
  const brokerCount = await host.broker.brokerCount();
  const { replicationFactor = Math.min(replicationFactorDefault, brokerCount) } = host;
  if (replicationFactor > brokerCount) {
    throw new Error(`A replication factor of ${replicationFactor} needs as many brokers, and Kafka has ${brokerCount}`);
  }
  const settings = {
    ...requiredSettings,
    "min.insync.replicas": String(Math.min(2, replicationFactor)),
    "compression.type": "producer",
    "segment.bytes": String(limits.kafkaSegmentBytesMax),
  };
  return { partitionCount, replicationFactor, settings };
}

function check(name: string, { partitionCount, replicationFactor, settings }: TopicDescription): CheckedTopic {
  const refuse = (setting: string, needed: string, reason: string): never => {
    throw new Error(
      `The topic ${name} has ${setting}=${settings[setting]}, and must have ${needed}, or ${reason}. ` +
        "Change it with kafka-configs.sh, and start again.",
    );
  };
  const loss = "Kafka may lose committed records";
  for (const [setting, value] of Object.entries(requiredSettings)) {
    if (settings[setting] !== value) refuse(setting, value, loss);
  }
  if (replicationFactor > 1 && !(Number(settings["min.insync.replicas"]) >= 2)) {
    refuse("min.insync.replicas", "at least 2", loss);
  }
  const messageBytes = Number(settings["max.message.bytes"] ?? messageBytesDefault);
  if (!(messageBytes >= limits.kafkaMessageBytesMin)) {
    refuse("max.message.bytes", `at least ${limits.kafkaMessageBytesMin}`, "records do not fit");
  }
  // The rest is for the key, Kafka's framing, and what compression adds to bytes that do not compress.
  const valueBytesMax = Math.floor(Math.min(messageBytes, limits.kafkaStorageMessageBytesMax) * 0.98) - 512;
  return { name, partitionCount, replicationFactor, valueBytesMax };
}
