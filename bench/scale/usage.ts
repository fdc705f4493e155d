import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Perdure } from "../processes.ts";

const sampleMs = 250;

export interface Peaks {
  residentMiB: number;
  /** Without mapped files, such as LevelDB's tables, whose pages the system can take back at any time. */
  anonymousMiB: number;
  diskMiB: number;
}

export function diskMiB(folder: string): number {
  let blocks = 0;
  for (const name of readdirSync(folder, { recursive: true, encoding: "utf8" })) {
    // Compaction and trimming delete files meanwhile.
    blocks += statSync(join(folder, name), { throwIfNoEntry: false })?.blocks ?? 0;
  }
  return (blocks * 512) / 2 ** 20;
}

/** The highest samples while `work` runs. Linux itself keeps a peak only of all resident memory, and since the start. */
export async function peaksDuring({ pid, dataDir }: Perdure, work: () => Promise<void>): Promise<Peaks> {
  const peaks: Peaks = { residentMiB: 0, anonymousMiB: 0, diskMiB: 0 };
  function sample(): void {
    const status = readFileSync(`/proc/${pid}/status`, "latin1");
    peaks.residentMiB = Math.max(peaks.residentMiB, Number(/VmRSS:\s+(\d+)/.exec(status)?.[1]) / 1024);
    peaks.anonymousMiB = Math.max(peaks.anonymousMiB, Number(/RssAnon:\s+(\d+)/.exec(status)?.[1]) / 1024);
    peaks.diskMiB = Math.max(peaks.diskMiB, diskMiB(dataDir));
  }
  const timer = setInterval(() => {
    try {
      sample();
    } catch {
      // The server has died, which `work` or the last sample reports.
    }
  }, sampleMs);
  try {
    await work();
  } finally {
    clearInterval(timer);
  }
  sample();
  return peaks;
}
