/** `npm run start:kafka`. The demo runs in this process, so that the broker ends with it however it ends. */
import { startKafka } from "./broker.ts";

async function startBroker(): Promise<string> {
  console.error("Starting Kafka...");
  const kafka = await startKafka({ port: 9092, dataDir: ".perdure/kafka" });
  console.error(`Kafka is ready at ${kafka.brokers.join()}.`);
  kafka.exited.then(() => {
    console.error(`Kafka ended by itself; see ${kafka.logFile}`);
    process.exit(1);
  });
  return kafka.brokers.join();
}

try {
  const brokers = process.env.KAFKA_BROKERS || (await startBroker());
  process.argv.splice(2, 0, "demo", "--kafka", brokers);
} catch (error) {
  console.error(`${(error as Error).message}\nTo use a broker that runs already, set KAFKA_BROKERS=host:port.`);
  process.exit(1);
}
await import("../../runtime/bin/perdure.js");
