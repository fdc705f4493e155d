import type { TestProject } from "vitest/node";
import { startKafka } from "../../scripts/kafka/broker.ts";

declare module "vitest" {
  interface ProvidedContext {
    kafkaBrokers: string[];
  }
}

/** Vitest calls this once, and only if a `*.kafka.test.ts` file is selected. */
export default async function setUp(project: TestProject) {
  const existing = process.env.KAFKA_BROKERS?.split(",").map((address) => address.trim());
  if (existing?.[0]) return project.provide("kafkaBrokers", existing);
  const kafka = await startKafka();
  project.provide("kafkaBrokers", kafka.brokers);
  return kafka.stop;
}
