import { pino } from "pino";
import { afterAll } from "vitest";
import { kafkaBrokers, uniqueName } from "../../../test/support/kafka.ts";
import { connectBroker } from "./client/connect.ts";
import { describeStorage } from "./storage.case.ts";

const broker = await connectBroker({ brokers: kafkaBrokers }, pino({ level: "silent" }));
afterAll(() => broker.close());

describeStorage("Kafka", () => ({ broker, cluster: uniqueName("storage") }));
