/** Profiles a part of a server's life, so that a profile holds one workload and neither start nor warm-up. */
import { copyFileSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Started } from "./processes.ts";

export type Profiler = <Result>(name: string, work: () => Promise<Result>) => Promise<Result>;

export const profilerFlags = ["--import", new URL("profiler-preload.ts", import.meta.url).href];

const switchMsMax = 60_000;

/** The server must have been started with `profilerFlags`. */
export function profilerOf(server: Started, folder: string): Profiler {
  mkdirSync(folder, { recursive: true });
  let switchCount = 0;

  async function toggle(): Promise<string> {
    const answer = new RegExp(`Profiler switch ${++switchCount}: (.*)\n`);
    process.kill(server.pid, "SIGUSR2");
    for (const deadline = Date.now() + switchMsMax; Date.now() < deadline; await sleep(20)) {
      const match = answer.exec(server.output());
      if (match) return match[1] as string;
    }
    throw new Error(`the profiler did not answer within ${switchMsMax} ms:\n${server.output()}`);
  }

  return async (name, work) => {
    await toggle();
    const result = await work();
    copyFileSync(await toggle(), join(folder, `${name}.cpuprofile`));
    return result;
  };
}
