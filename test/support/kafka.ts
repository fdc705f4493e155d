import { randomBytes } from "node:crypto";
import { inject } from "vitest";

export { type LocalKafka, startKafka } from "../../scripts/kafka/broker.ts";
export { runJava } from "../../scripts/kafka/java.ts";

/** `host:port` of the broker that all tests of this run share. */
export const kafkaBrokers: string[] = inject("kafkaBrokers");
if (!kafkaBrokers) throw new Error("Only files named *.kafka.test.ts are given a broker");

/** A topic, group or cluster name that no other test has, even on a broker that outlives the run. */
export function uniqueName(prefix = "test"): string {
  return `${prefix}-${randomBytes(6).toString("hex")}`;
}
