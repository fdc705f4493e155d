/** Each system under test, ready for calls on a fresh folder. */
import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startKafka } from "../scripts/kafka/broker.ts";
import { installRestate, startRestate } from "../test/peer/restate.ts";
import { startDbos } from "./dbos.ts";
import type { Options, SystemName } from "./options.ts";
import { type PerdureOptions, root, startPerdure, startProcess, temporaryFolder } from "./processes.ts";
import { type Profiler, profilerFlags, profilerOf } from "./profiler.ts";
import { defineServices } from "./services.ts";

export interface System {
  readonly url: string;
  /** The runtime, and then whatever else works on its calls: an endpoint, a broker or a database. */
  readonly pids: readonly [number, ...number[]];
  /** When the runtime was launched, by `performance.now`. */
  readonly launchedMs: number;
  readonly adminUrl?: string;
  readonly profile?: Profiler;
}

/** Takes what must be undone once the system has been measured. */
export type Defer = (undo: () => unknown) => void;

const starters: Record<SystemName, (defer: Defer, options: Options) => Promise<System>> = {
  async restate(defer) {
    const endpoint = await startEndpoint(defer);
    const folder = temporaryFolder();
    defer(folder.remove);
    requireSyncInRestate(folder.path);
    const launchedMs = performance.now();
    const settings = { RESTATE_DEFAULT_NUM_PARTITIONS: "2" };
    const { ingressUrl, adminUrl, pid, stop } = await startRestate({ dataDir: folder.path, settings });
    defer(stop);
    await register(adminUrl, endpoint.url);
    return { url: ingressUrl, adminUrl, pids: [pid, endpoint.pid], launchedMs };
  },

  "in-process": (defer, options) => perdure(defer, options, { module: writeModule() }),

  async endpoint(defer, options) {
    const endpoint = await startEndpoint(defer);
    const system = await perdure(defer, options, {});
    await register(system.adminUrl, endpoint.url);
    return { ...system, pids: [...system.pids, endpoint.pid] };
  },

  async kafka(defer, options) {
    // The launcher favours a quick start. This variable wins over its flags, and gives the JVM its full JIT and heap.
    process.env._JAVA_OPTIONS = "-XX:TieredStopAtLevel=4 -Xms1g -Xmx1g";
    // A lone broker has no replica to rely on, so it must sync to promise what the other systems do.
    const broker = await startKafka({ settings: options.kafkaSync ? { "log.flush.interval.messages": 1 } : {} });
    defer(broker.stop);
    const kafka = { brokers: broker.brokers, cluster: "bench" };
    const system = await perdure(defer, options, { module: writeModule(), kafka });
    return { ...system, pids: [...system.pids, broker.pid] };
  },

  dbos: startDbos,
};

export async function withSystem<Result>(
  name: SystemName,
  options: Options,
  use: (system: System) => Promise<Result>,
): Promise<Result> {
  const undos: (() => unknown)[] = [];
  try {
    return await use(await starters[name]((undo) => undos.push(undo), options));
  } finally {
    for (const undo of undos.reverse()) await undo();
  }
}

async function perdure(
  defer: Defer,
  { profile }: Options,
  how: PerdureOptions,
): Promise<System & { adminUrl: string }> {
  const launchedMs = performance.now();
  const server = await startPerdure({ ...how, nodeFlags: profile ? profilerFlags : [] });
  defer(server.stop);
  return {
    url: server.ingressUrl,
    adminUrl: server.adminUrl,
    pids: [server.pid],
    launchedMs,
    profile: profile ? profilerOf(server, profile) : undefined,
  };
}

/** As JavaScript, or Node.js would load its TypeScript parser, which would count in Perdure's memory and start. */
function writeModule(): string {
  const folder = join(root, ".cache", "bench");
  mkdirSync(folder, { recursive: true });
  const file = join(folder, "services.js");
  writeFileSync(file, `import * as sdk from "perdure";\nexport default (${defineServices})(sdk);\n`);
  return file;
}

async function startEndpoint(defer: Defer): Promise<{ url: string; pid: number }> {
  const { match, pid, stop } = await startProcess(
    [process.execPath, join(import.meta.dirname, "official-endpoint.ts")],
    /Listening at (\S+)\n/,
    // By default the SDK logs two lines for each invocation.
    { env: { NODE_ENV: "production", RESTATE_LOGGING: "WARN" } },
  );
  defer(stop);
  return { url: match[1] as string, pid };
}

async function register(adminUrl: string, uri: string): Promise<void> {
  const headers = { "content-type": "application/json" };
  const response = await fetch(`${adminUrl}/deployments`, { method: "POST", headers, body: JSON.stringify({ uri }) });
  const text = await response.text();
  if (!response.ok) throw new Error(`the endpoint was not registered: ${response.status} ${text}`);
}

/** The server inherits no variable, so the settings that it prints in an empty folder are those that it runs on. */
function requireSyncInRestate(emptyFolder: string): void {
  const settings = execFileSync(installRestate().server, ["--dump-config"], {
    cwd: emptyFolder,
    env: { RESTATE_DISABLE_TELEMETRY: "true" },
    encoding: "utf8",
  });
  if (!/^\[log-server\]\n(?:(?!\[).*\n)*rocksdb-disable-wal-fsync = false$/m.test(settings)) {
    throw new Error("Restate's settings do not say that it syncs its log");
  }
}

/** Both runtimes must do the work of keeping finished invocations, and for equally long. */
export async function requireRetention(adminUrl: string): Promise<void> {
  for (const [service, field] of [
    ["echo", "journal_retention"],
    ["steps", "workflow_completion_retention"],
  ] as const) {
    const found = ((await (await fetch(`${adminUrl}/services/${service}`)).json()) as Record<string, unknown>)[field];
    if (found !== "1d") throw new Error(`expected the default ${field} of 1d for ${service}, found ${found}`);
  }
}
