// Restate's server and CLI as black boxes. The benchmark uses this file too, so it imports nothing from vitest.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export const restateVersion = "1.7.12";

const folder = fileURLToPath(new URL("../../.cache/restate", import.meta.url));
const startMsMax = 120_000;
const outputCharactersMax = 8000;

export interface RestateBinaries {
  readonly server: string;
  readonly cli: string;
}

/** Installs Restate unless it is there already. Call it before entering a namespace that has no network. */
export function installRestate(): RestateBinaries {
  const names = ["restate-server", "restate"];
  const packageOf = (name: string) => `node_modules/@restatedev/${name}-${process.platform}-${process.arch}`;
  const binaryOf = (name: string) => join(packageOf(name), "bin", name);
  const installed = join(folder, restateVersion);

  if (!fs.existsSync(installed)) {
    console.error(`Installing Restate ${restateVersion} in ${installed}...`);
    fs.mkdirSync(folder, { recursive: true });
    // The folder gets its name last, so that an interrupted download never passes for an installation.
    const draft = fs.mkdtempSync(join(folder, "draft-"));
    try {
      const dependencies = Object.fromEntries(names.map((name) => [`@restatedev/${name}`, restateVersion]));
      fs.writeFileSync(join(draft, "package.json"), JSON.stringify({ private: true, dependencies }));
      const parameters = ["install", "--prefix", draft, "--ignore-scripts", "--no-audit", "--no-fund"];
      const { status, error } = spawnSync("npm", parameters, { cwd: draft, stdio: ["ignore", 2, 2] });
      if (status !== 0) throw new Error(`could not install Restate: ${error?.message ?? `npm exited with ${status}`}`);
      const missing = names.find((name) => !fs.existsSync(join(draft, binaryOf(name))));
      if (missing) throw new Error(`npm has no ${missing} binary for ${process.platform} on ${process.arch}`);
      if (!fs.existsSync(installed)) fs.renameSync(draft, installed);
    } finally {
      fs.rmSync(draft, { recursive: true, force: true });
    }
  }
  return { server: join(installed, binaryOf("restate-server")), cli: join(installed, binaryOf("restate")) };
}

/**
 * The command line that runs `command` in a new network namespace with nothing but loopback, or undefined if this
 * machine cannot make one. Restate looks for updates online and has no switch against that.
 */
export function withLoopbackOnly(command: readonly string[]): [string, ...string[]] | undefined {
  const flags = process.getuid?.() === 0 ? ["--net"] : ["--net", "--map-root-user"];
  const prefix = [...flags, "sh", "-c", 'PATH="$PATH:/usr/sbin:/sbin" ip link set lo up && exec "$@"', "sh"];
  return spawnSync("unshare", [...prefix, "true"]).status === 0 ? ["unshare", ...prefix, ...command] : undefined;
}

export interface RestateOptions {
  /** Restate's settings in the form of environment variables, such as `RESTATE_DEFAULT_NUM_PARTITIONS` (2 here). */
  readonly settings?: Readonly<Record<string, string>>;
  /** It is kept when the server stops. The default is a temporary folder, which is not. */
  readonly dataDir?: string;
  /** Goes before the server's command line, such as `["taskset", "-c", "0"]`. */
  readonly launcher?: readonly string[];
}

export interface RestateServer {
  readonly ingressUrl: string;
  readonly adminUrl: string;
  readonly pid: number;
  /** Ends the server, by default at once. May be called again. */
  stop(signal?: NodeJS.Signals): Promise<void>;
}

/** Starts a Restate server on free loopback ports, and waits until all its partitions answer. */
export async function startRestate(options: RestateOptions = {}): Promise<RestateServer> {
  const { server } = installRestate();
  const dataDir = options.dataDir ?? fs.mkdtempSync(join(tmpdir(), "perdure-peer-"));
  fs.mkdirSync(dataDir, { recursive: true });
  const [ingress, admin, fabric] = (await freePorts(3)).map((port) => `127.0.0.1:${port}`);
  const [program = server, ...parameters] = [
    ...(options.launcher ?? []),
    server,
    ...["--bind-ip", "127.0.0.1", "--advertised-host", "127.0.0.1", "--listen-mode", "tcp", "--no-logo"],
    ...["--base-dir", dataDir, "--node-name", "node", "--bind-address", `${fabric}`],
  ];
  const child = spawn(program, parameters, {
    cwd: dataDir,
    stdio: ["ignore", "pipe", "pipe"],
    env: {
      PATH: process.env.PATH,
      RESTATE_DEFAULT_NUM_PARTITIONS: "2",
      RESTATE_LOG_FILTER: "warn",
      ...options.settings,
      RESTATE_DISABLE_TELEMETRY: "true",
      RESTATE_INGRESS__BIND_ADDRESS: ingress,
      RESTATE_ADMIN__BIND_ADDRESS: admin,
    },
  });
  let output = "";
  let ended = false;
  const keep = (text: unknown) => {
    output = (output + text).slice(-outputCharactersMax);
  };
  child.stdout.on("data", keep);
  child.stderr.on("data", keep);
  const closed = once(child, "close")
    .catch(keep)
    .finally(() => {
      ended = true;
    });
  const kill = () => child.kill("SIGKILL");
  process.on("exit", kill);

  async function stop(signal: NodeJS.Signals = "SIGKILL"): Promise<void> {
    child.kill(signal);
    await closed;
    process.off("exit", kill);
    if (options.dataDir === undefined) fs.rmSync(dataDir, { recursive: true, force: true });
  }

  const urls = { ingressUrl: `http://${ingress}`, adminUrl: `http://${admin}` };
  const deadline = Date.now() + startMsMax;
  while (!(await isReady(urls.ingressUrl, urls.adminUrl))) {
    if (ended || Date.now() > deadline) {
      const cause = ended ? "ended while starting" : `was not ready within ${startMsMax} ms`;
      await stop();
      throw new Error(`Restate ${cause}:\n${output}`);
    }
    await sleep(50);
  }
  return { ...urls, pid: child.pid as number, stop };
}

/** Health turns green before the partitions run. A query over all of them only succeeds once they do. */
async function isReady(ingressUrl: string, adminUrl: string): Promise<boolean> {
  const signal = AbortSignal.timeout(5000);
  try {
    const health = await fetch(`${ingressUrl}/restate/health`, { signal });
    await health.arrayBuffer();
    if (!health.ok) return false;
    const rows = await fetch(`${adminUrl}/query`, {
      method: "POST",
      headers: { "content-type": "application/json", accept: "application/json" },
      body: JSON.stringify({ query: "select id from sys_invocation where id = target" }),
      signal,
    });
    await rows.json();
    return rows.ok;
  } catch {
    return false;
  }
}

async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}
