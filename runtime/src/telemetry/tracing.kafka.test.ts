import { object } from "perdure";
import { expect, onTestFinished, test, vi } from "vitest";
import { kafkaPublisher } from "../../../simulators/kafka-publisher.ts";
import { kafkaBrokers, uniqueName } from "../../../test/support/kafka.ts";
import { startTestServer } from "../../../test/support/server.ts";
import { startCollector } from "./collector.case.ts";

test("a Kafka record's traceparent is the parent of its invocation, on a node of a cluster", async () => {
  const collector = await startCollector();
  const [trace, parent, topic] = ["ab".repeat(16), "cd".repeat(8), uniqueName()];
  const connection = { brokers: kafkaBrokers };
  const publisher = kafkaPublisher(connection, topic);
  onTestFinished(publisher.stop);
  await publisher.publish("a", {}, new AbortController().signal, { traceparent: `00-${trace}-${parent}-01` });
  const server = await startTestServer({
    services: [object({ name: "twin", handlers: { move: async () => {} } })],
    subscriptions: [{ topic, service: "twin", handler: "move" }],
    kafka: { connection, cluster: uniqueName() },
    partitionCount: 2,
    tracing: collector.tracing,
  });
  onTestFinished(server.dispose);

  await vi.waitFor(() => expect(collector.named("twin/move")).toMatchObject([{ trace, parent }]), { timeout: 60_000 });
  const metrics = await (await fetch(`${server.adminUrl}/metrics`)).text();
  expect(metrics).toContain('perdure_partition_serving{partition="1"} 1');
  expect(metrics).toContain('perdure_invocations_accepted_total{service="twin",handler="move"} 1');
});
