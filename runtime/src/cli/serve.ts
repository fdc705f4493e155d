import { readFile } from "node:fs/promises";
import { resolve } from "node:path";
import { startServer } from "../server/server.ts";
import { loadModules } from "./load-modules.ts";
import { formatBanner, runUntilSignal } from "./run-until-signal.ts";

export interface ServerFlags {
  readonly dataDir: string;
  readonly ingressPort: number;
  readonly adminPort: number;
  readonly requestIdentityKey?: string;
}

export async function readIdentityKey({ requestIdentityKey: file }: ServerFlags): Promise<string | undefined> {
  try {
    return file === undefined ? undefined : await readFile(file, "utf8");
  } catch (error) {
    throw new Error(`cannot read --request-identity-key: ${(error as Error).message}`);
  }
}

export function serve(modules: readonly string[], flags: ServerFlags): Promise<never> {
  return runUntilSignal(async (logger) => {
    const dataDir = resolve(flags.dataDir);
    const identityKeyPem = await readIdentityKey(flags);
    const server = await startServer({ ...flags, ...(await loadModules(modules)), dataDir, identityKeyPem, logger });
    const names = Array.from(server.gateway.catalog.services(), ({ name }) => name);
    const banner = formatBanner("Perdure is ready.", {
      Ingress: server.ingressUrl,
      Admin: server.adminUrl,
      Data: dataDir,
      ...(server.identityPublicKey && { Identity: server.identityPublicKey }),
      Services: names.join(", ") || "none",
    });
    return { banner, stop: server.stop };
  });
}
