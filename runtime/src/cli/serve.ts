import { resolve } from "node:path";
import { startServer } from "../server/server.ts";
import { loadModules } from "./load-modules.ts";
import { formatBanner, runUntilSignal } from "./run-until-signal.ts";

export interface ServerFlags {
  readonly dataDir: string;
  readonly ingressPort: number;
  readonly adminPort: number;
}

export function serve(modules: readonly string[], flags: ServerFlags): Promise<never> {
  return runUntilSignal(async (logger) => {
    const dataDir = resolve(flags.dataDir);
    const server = await startServer({ ...flags, ...(await loadModules(modules)), dataDir, logger });
    const names = Array.from(server.gateway.catalog.services(), ({ name }) => name);
    const banner = formatBanner("Perdure is ready.", {
      Ingress: server.ingressUrl,
      Admin: server.adminUrl,
      Data: dataDir,
      Services: names.join(", ") || "none",
    });
    return { banner, stop: server.stop };
  });
}
