/** What the scenarios share: their contract, a server to run on, and ways to call it and wait for it. */
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type LoadOptions, type LoadResult, runLoad } from "../load.ts";
import { type Perdure, startPerdure, temporaryFolder } from "../processes.ts";

export interface Scenario {
  readonly title: string;
  /** The larger of the two sizes. */
  readonly size: number;
  /** Sizes are in rising order. `shrink` is what they were divided by. A wrong result throws. */
  run(sizes: readonly number[], shrink: number): Promise<Report>;
}

export type Row = Readonly<Record<string, string | number>>;

export interface Report {
  readonly tables: readonly (readonly Row[])[];
  /** `isMet` is undefined if the run cannot tell. */
  readonly targets: readonly { readonly target: string; readonly isMet: boolean | undefined }[];
}

/** The longest that one phase of a scenario may take. */
export const phaseSecondsMax = 600;

export interface Site {
  /** The server of the moment: a restart changes its ports. */
  perdure: Perdure;
  /** Sends SIGKILL, starts another server on the same folder, and gives the `performance.now()` of that start. */
  restart(): Promise<number>;
  call<Result>(path: string, input?: unknown): Promise<Result>;
  /** Throws unless every call is answered rightly. */
  load(options: Omit<LoadOptions, "url">): Promise<LoadResult>;
}

export async function withSite<Result>(
  use: (site: Site) => Promise<Result>,
  { module = "services.ts", flags = [] as string[] } = {},
): Promise<Result> {
  const folder = temporaryFolder();
  const start = () => startPerdure({ module: join(import.meta.dirname, module), dataDir: folder.path, flags });
  const site: Site = {
    perdure: await start(),
    async restart() {
      await site.perdure.stop("SIGKILL");
      const startMs = performance.now();
      site.perdure = await start();
      return startMs;
    },
    async call(path, input) {
      const response = await fetch(`${site.perdure.ingressUrl}/${path}`, {
        method: "POST",
        ...(input !== undefined && { headers: { "content-type": "application/json" }, body: JSON.stringify(input) }),
        signal: AbortSignal.timeout(phaseSecondsMax * 1000),
      });
      const text = await response.text();
      check(response.ok, `${path} was answered with ${response.status} ${text}`);
      return text ? JSON.parse(text) : undefined;
    },
    async load(options) {
      const result = await runLoad({ url: site.perdure.ingressUrl, seconds: phaseSecondsMax, ...options });
      check(result.errors === 0, `${result.errors} calls failed; the first: ${result.firstError}`);
      const { count = result.calls } = options;
      check(result.calls === count, `only ${result.calls} of ${count} calls were made in time`);
      return result;
    },
  };
  try {
    return await use(site);
  } catch (cause) {
    throw new Error(`${(cause as Error).message}\nThe server's last output:\n${site.perdure.output()}`, { cause });
  } finally {
    await site.perdure.stop("SIGKILL");
    folder.remove();
  }
}

export function check(condition: unknown, fault: string): asserts condition {
  if (!condition) throw new Error(fault);
}

/** Asks until the answer is truthy. */
export async function until<Value>(
  what: string,
  ask: () => Promise<Value | false | null | undefined>,
  { pauseMs = 20, secondsMax = phaseSecondsMax } = {},
): Promise<Value> {
  const deadlineMs = performance.now() + secondsMax * 1000;
  for (;;) {
    const answer = await ask();
    if (answer) return answer;
    check(performance.now() < deadlineMs, `waited ${secondsMax} s in vain until ${what}`);
    await sleep(pauseMs);
  }
}

/** One after the other, so that no measurement disturbs the next. */
export async function atEachSize<Result>(
  sizes: readonly number[],
  measure: (size: number) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (const size of sizes) results.push(await measure(size));
  return results;
}

/** Keeps a failure for the one who awaits it, instead of ending the process as an unhandled rejection. */
export function awaitedLater<Value>(promise: Promise<Value>): Promise<Value> {
  promise.catch(() => {});
  return promise;
}
