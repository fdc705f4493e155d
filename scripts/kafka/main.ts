/** `npm run kafka` */
import { Command, InvalidArgumentError } from "commander";
import { startKafka } from "./broker.ts";

function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535) throw new InvalidArgumentError("Expected 0 to 65535.");
  return Number(text);
}

const command = new Command("npm run kafka --")
  .description("Runs Apache Kafka on loopback, for development, until it is interrupted.")
  .option("--port <port>", "port for clients; 0 picks a free one", parsePort, 9092)
  .option("--data-dir <folder>", "where the broker keeps its topics", ".perdure/kafka")
  .parse();

try {
  const kafka = await startKafka(command.opts());
  let isStopping = false;
  for (const signal of ["SIGINT", "SIGTERM"]) {
    process.on(signal, () => {
      isStopping = true;
      void kafka.stop();
    });
  }
  console.log(`Kafka is ready: KAFKA_BROKERS=${kafka.brokers.join()}\nIts log is ${kafka.logFile}`);
  await kafka.exited;
  if (!isStopping) throw new Error(`Kafka ended by itself; see ${kafka.logFile}`);
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
