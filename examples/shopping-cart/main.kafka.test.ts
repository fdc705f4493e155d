import { test } from "vitest";
import { expectStockConserved } from "../../test/dataflow-cart.ts";
import { kafkaBrokers, uniqueName } from "../../test/support/kafka.ts";

test("stock is conserved on Kafka across a SIGKILL", () =>
  expectStockConserved(1, { KAFKA_BROKERS: kafkaBrokers.join(","), CLUSTER: uniqueName("cart") }));
