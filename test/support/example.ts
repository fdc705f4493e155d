import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";

const script = join(import.meta.dirname, "../../scripts/example.js");

interface ExampleOptions {
  readonly args?: string[];
  readonly env?: Record<string, string>;
  readonly dataDir?: string;
}

export interface Example {
  readonly dataDir: string;
  /** The exit code, once all output is read. */
  readonly exited: Promise<number | null>;
  /** Standard output and error so far. */
  output(): string;
  waitFor(pattern: RegExp): Promise<RegExpMatchArray>;
  /** SIGKILL, also for the processes that the example started. */
  kill(): Promise<void>;
  /** Kills it, and starts it again on the same folder. */
  restart(): Promise<Example>;
}

/** Runs an example until the test ends. It is given a temporary DATA_DIR, and 0 for PORT, INGRESS_PORT and ADMIN_PORT. */
export async function startExample(name: string, options: ExampleOptions = {}): Promise<Example> {
  const dataDir = options.dataDir ?? (await mkdtemp(join(tmpdir(), "perdure-example-")));
  if (!options.dataDir) onTestFinished(() => rm(dataDir, { recursive: true, force: true }));
  const defaults = { NO_COLOR: "1", DATA_DIR: dataDir, PORT: "0", INGRESS_PORT: "0", ADMIN_PORT: "0" };
  const env = { ...process.env, ...defaults, ...options.env };
  const child = spawn(process.execPath, [script, name, ...(options.args ?? [])], { env, detached: true });
  let output = "";
  let hasEnded = false;
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding("utf8").on("data", (text) => (output += text));
  const exited = once(child, "close").then(([code]) => {
    hasEnded = true;
    return code;
  });

  async function kill(): Promise<void> {
    try {
      if (!hasEnded && child.pid) process.kill(-child.pid, "SIGKILL");
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "ESRCH") throw error;
    }
    await exited;
  }

  async function waitFor(pattern: RegExp): Promise<RegExpMatchArray> {
    await vi.waitUntil(() => hasEnded || output.match(pattern), { timeout: 50_000 }).catch(() => undefined);
    const match = output.match(pattern);
    if (!match) throw new Error(`The example did not print ${pattern}, but:\n${output}`);
    return match;
  }

  onTestFinished(kill);
  const restart = () => kill().then(() => startExample(name, { ...options, dataDir }));
  return { dataDir, exited, output: () => output, waitFor, kill, restart };
}
