import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Runtime } from "../conformance/pairing.ts";
import { startRestate } from "./restate.ts";

/** Restate 1.7 stops at version 6 of the service protocol unless told otherwise. */
export const withVersion7 = { RESTATE_EXPERIMENTAL_ENABLE_PROTOCOL_V7: "true" };

/** Restate itself as the runtime of a pairing. */
export async function startPeer(settings = {}): Promise<Runtime> {
  const dataDir = await mkdtemp(join(tmpdir(), "perdure-peer-"));
  const removeFolder = () => rm(dataDir, { recursive: true, force: true });

  async function start(): Promise<Runtime> {
    const server = await startRestate({ dataDir, settings }).catch(async (error) => {
      await removeFolder();
      throw error;
    });
    return { ...server, restart: () => server.stop().then(start), dispose: () => server.stop().then(removeFolder) };
  }
  return start();
}
