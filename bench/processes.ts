/** Starts the processes under test, and reads what they use from Linux's /proc. None outlives this process. */
import { type SpawnOptions, spawn } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { constants, tmpdir } from "node:os";
import { join, resolve } from "node:path";

export const root = resolve(import.meta.dirname, "..");

const startMsMax = 120_000;
const stopMsMax = 60_000;
const outputCharactersMax = 8000;
const clockTickMs = 10;

// By default a signal ends Node.js without the "exit" event, on which children and folders are cleared away.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
  process.on(signal, () => process.exit(128 + constants.signals[signal]));
}
process.setMaxListeners(64);

export interface Started {
  readonly pid: number;
  /** The end of what it has written to either stream. */
  output(): string;
  /** By default with SIGKILL. May be called again. */
  stop(signal?: NodeJS.Signals): Promise<void>;
}

/** Starts a program, and waits until its output matches `ready`. */
export async function startProcess(
  [program, ...parameters]: readonly [string, ...string[]],
  ready: RegExp,
  { exitSignal = "SIGKILL", ...options }: SpawnOptions & { exitSignal?: NodeJS.Signals } = {},
): Promise<Started & { readonly match: RegExpExecArray }> {
  const child = spawn(program, parameters, { ...options, stdio: ["ignore", "pipe", "pipe"] });
  const kill = () => child.kill(exitSignal);
  process.prependListener("exit", kill);
  const closed = new Promise((ended) => child.on("close", ended)).then(() => process.off("exit", kill));
  let output = "";
  let match: RegExpExecArray | null = null;

  async function stop(signal: NodeJS.Signals = exitSignal): Promise<void> {
    child.kill(signal);
    const deadline = setTimeout(() => child.kill("SIGKILL"), stopMsMax);
    await closed;
    clearTimeout(deadline);
  }

  return new Promise((started, failed) => {
    const fail = (what: string) => failed(new Error(`${[program, ...parameters].join(" ")} ${what}:\n${output}`));
    const deadline = setTimeout(() => {
      fail(`was not ready within ${startMsMax} ms`);
      kill();
    }, startMsMax).unref();
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (text: string) => {
        output = (output + text).slice(-outputCharactersMax);
        if (match) return;
        match = ready.exec(output);
        if (!match) return;
        clearTimeout(deadline);
        started({ pid: child.pid as number, match, output: () => output, stop });
      });
    }
    child.on("error", failed);
    closed.then(() => fail("ended while starting"));
  });
}

/** A new folder, which is deleted when this process ends at the latest. */
export function temporaryFolder(): { readonly path: string; remove(): void } {
  const path = mkdtempSync(join(tmpdir(), "perdure-bench-"));
  function remove(): void {
    process.off("exit", remove);
    // A file that a dying process deletes at the same moment makes `rmSync` stop early, without an error.
    for (let tries = 0; tries < 5 && existsSync(path); tries++) {
      rmSync(path, { recursive: true, force: true, maxRetries: 5 });
    }
  }
  process.on("exit", remove);
  return { path, remove };
}

export interface PerdureOptions {
  /** The path of a module of services to run in process. Its import of "perdure" gets the build. */
  readonly module?: string;
  /** It is kept when the server stops. The default is a temporary folder, which is not. */
  readonly dataDir?: string;
  /** More flags for `perdure serve`. */
  readonly flags?: readonly string[];
  readonly nodeFlags?: readonly string[];
  readonly kafka?: { readonly brokers: readonly string[]; readonly cluster: string };
}

export interface Perdure extends Started {
  readonly ingressUrl: string;
  readonly adminUrl: string;
  readonly dataDir: string;
}

/**
 * Starts the built `perdure serve` on free ports, and otherwise on its defaults: it inherits no variable.
 *
 * @example
 * const perdure = await startPerdure({ module: join(import.meta.dirname, "services.ts") });
 * await perdure.stop();
 */
export async function startPerdure(options: PerdureOptions = {}): Promise<Perdure> {
  const { module, flags = [], nodeFlags = [], kafka } = options;
  const folder = temporaryFolder();
  const dataDir = resolve(options.dataDir ?? join(folder.path, "data"));
  const { match, ...server } = await startProcess(
    [
      process.execPath,
      ...nodeFlags,
      ...[join(root, "runtime/bin/perdure.js"), "serve", ...(module ? [resolve(module)] : [])],
      ...["--data-dir", dataDir, "--ingress-port", "0", "--admin-port", "0"],
      ...(kafka ? ["--kafka", kafka.brokers.join(), "--cluster", kafka.cluster] : []),
      ...flags,
    ],
    /Ingress +(\S+)\s+Admin +(\S+)\n/,
    { cwd: folder.path, env: { PATH: process.env.PATH } },
  );
  const stop = (signal?: NodeJS.Signals) => server.stop(signal).then(folder.remove);
  return { ...server, ingressUrl: match[1] as string, adminUrl: match[2] as string, dataDir, stop };
}

/** User and system time of all threads, in steps of 10 ms, with that of the process's descendants, living or ended. */
export function cpuMs(pid: number): number {
  const stat = readFileSync(`/proc/${pid}/stat`, "latin1");
  const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  let totalMs = fields.slice(11, 15).reduce((ticks, field) => ticks + Number(field), 0) * clockTickMs;
  for (const child of readFileSync(`/proc/${pid}/task/${pid}/children`, "latin1").match(/\d+/g) ?? []) {
    try {
      totalMs += cpuMs(Number(child));
    } catch {
      // It has just ended, and its time goes to its parent.
    }
  }
  return totalMs;
}

export function residentMiB(pid: number): number {
  return memoryMiB(pid, /VmRSS:\s+(\d+)/);
}

export function peakResidentMiB(pid: number): number {
  return memoryMiB(pid, /VmHWM:\s+(\d+)/);
}

function memoryMiB(pid: number, line: RegExp): number {
  return Number(line.exec(readFileSync(`/proc/${pid}/status`, "latin1"))?.[1]) / 1024;
}
