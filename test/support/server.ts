import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connect, type Ingress } from "@restatedev/restate-sdk-clients";
import { pino } from "pino";
import { type Server, type ServerOptions, startServer } from "../../runtime/src/server/server.ts";

export interface TestServer extends Server {
  readonly dataDir: string;
  /** Restate's official client, connected to this server. */
  readonly client: Ingress;
  /** Stops this server and starts another on the same folder, with new ports. */
  restart(): Promise<TestServer>;
  /** Stops the server and deletes its folder. */
  dispose(): Promise<void>;
}

/**
 * Starts a real, silent server on a temporary folder and free ports.
 *
 * @example
 * const server = await startTestServer({ services: [counter] });
 * onTestFinished(server.dispose);
 * await server.client.objectClient(counter, "a").add(1);
 */
export async function startTestServer(options: Partial<ServerOptions> = {}): Promise<TestServer> {
  const dataDir = options.dataDir ?? (await mkdtemp(join(tmpdir(), "perdure-test-")));
  const removeFolder = () => rm(dataDir, { recursive: true, force: true });
  const defaults = { services: [], ingressPort: 0, adminPort: 0, logger: pino({ level: "silent" }) };
  let latest: Server | undefined;

  async function start(): Promise<TestServer> {
    await latest?.stop();
    const server = await startServer({ ...defaults, ...options, dataDir });
    latest = server;
    return { ...server, dataDir, client: connect({ url: server.ingressUrl }), restart: start, dispose };
  }

  async function dispose(): Promise<void> {
    await latest?.stop();
    await removeFolder();
  }

  try {
    return await start();
  } catch (error) {
    if (options.dataDir === undefined) await removeFolder();
    throw error;
  }
}
