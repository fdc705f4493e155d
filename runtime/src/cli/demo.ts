import { resolve } from "node:path";
import { startServer } from "../server/server.ts";
import { formatBanner, runUntilSignal } from "./run-until-signal.ts";
import { readIdentityKey, type ServerFlags } from "./serve.ts";

export interface DemoFlags extends ServerFlags {
  readonly webPort: number;
}

export function demo({ webPort, ...flags }: DemoFlags): Promise<never> {
  return runUntilSignal(async (logger) => {
    const dataDir = resolve(flags.dataDir);
    const { startDemo } = await import("../../../demo/demo.ts");
    const identityKeyPem = await readIdentityKey(flags);
    const urls = { Ingress: "", Admin: "" };
    const app = await startDemo({
      dataDir,
      webPort,
      async startRuntime(services, subscriptions) {
        const server = await startServer({ ...flags, dataDir, services, subscriptions, identityKeyPem, logger });
        urls.Ingress = server.ingressUrl;
        urls.Admin = server.adminUrl;
        return server;
      },
    });
    const banner = formatBanner("The demo is ready.", { Shop: app.webUrl, ...urls, Data: dataDir });
    return { banner, stop: () => app.stop() };
  });
}
