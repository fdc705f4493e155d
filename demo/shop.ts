import { formatBanner } from "../runtime/src/cli/run-until-signal.ts";
import { host, port } from "../runtime/src/config/kinds.ts";
import { tracingOf } from "../runtime/src/telemetry/settings.ts";
import { ingressTokenVariable, ingressUrlVariable, runStandalone, variable } from "./standalone.ts";
import { startTracedShop } from "./traced-shop.ts";

await runStandalone(async (logger) => {
  const shop = await startTracedShop(
    {
      ingressUrl: ingressUrlVariable(),
      ingressToken: ingressTokenVariable(),
      host: variable("HOST", host, "127.0.0.1"),
      port: variable("PORT", port, "3000"),
    },
    { tracing: tracingOf(process.env), logger },
  );
  return { banner: formatBanner("The shop is ready.", { Shop: shop.url }), stop: shop.stop };
});
