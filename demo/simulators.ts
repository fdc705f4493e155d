import { formatBanner } from "../runtime/src/cli/run-until-signal.ts";
import { connectionFromVariables } from "../runtime/src/config/kafka-connection.ts";
import { folder, host, port } from "../runtime/src/config/kinds.ts";
import { scenarioFromVariables, startOutsideWorld } from "./outside-world.ts";
import { ingressTokenVariable, ingressUrlVariable, runStandalone, variable } from "./standalone.ts";

await runStandalone(async () => {
  const address = variable("HOST", host, "127.0.0.1");
  const scenario = scenarioFromVariables();
  const kafka = connectionFromVariables(process.env);
  const ingressUrl = ingressUrlVariable();
  const world = await startOutsideWorld({
    scenario,
    folder: variable("DATA_DIR", folder, ".perdure/simulators"),
    ingressUrl,
    ingressToken: ingressTokenVariable(),
    kafka,
    paymentProvider: { host: address, port: variable("PAYMENT_PROVIDER_PORT", port, "5050") },
    restaurant: { host: address, port: variable("RESTAURANT_PORT", port, "5051") },
  });
  const banner = formatBanner("The simulators are ready.", {
    Payments: world.paymentProviderUrl,
    Kitchen: world.restaurantUrl,
    Drivers: `${scenario.driverCount}, reporting to ${scenario.topic} at ${kafka?.brokers.join(",") ?? ingressUrl}`,
  });
  return { banner, stop: world.stop };
});
