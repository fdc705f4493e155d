import { join } from "node:path";
import type { ConfigSources } from "../config/config.ts";
import { formatBanner, runUntilSignal } from "./run-until-signal.ts";
import { bannerRows, configure, startConfigured } from "./serve.ts";

export function demo(webPort: number, sources: ConfigSources): Promise<never> {
  return runUntilSignal(async (logger) => {
    const config = await configure(sources, logger);
    const { dataDir, host, kafka } = config.server;
    // A cache may be deleted, which the simulators' books beside it may not.
    const runtime = { ...config, server: { ...config.server, dataDir: kafka ? join(dataDir, "cache") : dataDir } };
    const { startDemo } = await import("../../../demo/demo.ts");
    let rows: Record<string, string> = {};
    const app = await startDemo({
      dataDir,
      host,
      webPort,
      tracing: config.server.tracing,
      logger,
      ingressToken: config.server.ingressTokens?.[0],
      kafka: kafka?.connection,
      async startRuntime(services, subscriptions) {
        const server = await startConfigured(runtime, services, subscriptions, logger);
        rows = bannerRows(config, server);
        return server;
      },
    });
    return { banner: formatBanner("The demo is ready.", { Shop: app.webUrl, ...rows }), stop: () => app.stop() };
  });
}
