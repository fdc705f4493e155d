import { formatBanner } from "../runtime/src/cli/run-until-signal.ts";
import { host, port } from "../runtime/src/config/kinds.ts";
import { startShop } from "../webui/server/shop.ts";
import { ingressTokenVariable, ingressUrlVariable, runStandalone, variable } from "./standalone.ts";

await runStandalone(async () => {
  const shop = await startShop({
    ingressUrl: ingressUrlVariable(),
    ingressToken: ingressTokenVariable(),
    host: variable("HOST", host, "127.0.0.1"),
    port: variable("PORT", port, "3000"),
  });
  return { banner: formatBanner("The shop is ready.", { Shop: shop.url }), stop: shop.stop };
});
