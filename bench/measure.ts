import { setTimeout as sleep } from "node:timers/promises";
import { type LoadResult, runLoad } from "./load.ts";
import type { Options, SystemName } from "./options.ts";
import { cpuMs, residentMiB } from "./processes.ts";
import { requireRetention, type System, withSystem } from "./systems.ts";
import { type Workload, type WorkloadName, workloads } from "./workloads.ts";

interface Run extends LoadResult {
  /** For each of the system's processes, the runtime first. */
  readonly cpuMs: readonly number[];
  readonly generatorCpuMs: number;
}

/** Rates and latencies are medians of the runs. CPU time comes in coarse steps, so it is taken over all runs. */
export interface Row {
  readonly system: SystemName;
  readonly workload: WorkloadName;
  readonly connections: number;
  readonly callsPerSecond: number;
  readonly p50Ms: number;
  readonly p99Ms: number;
  readonly cpuPerCallUs: readonly number[];
  readonly errors: number;
  readonly runs: readonly Run[];
}

export interface Idle {
  readonly system: SystemName;
  readonly firstCallMs: number;
  readonly residentMiB: number;
}

export interface Results {
  readonly rows: Row[];
  readonly idle: Idle[];
  /** Wrong answers, wrong stored values, and systems that did not run. */
  readonly failures: string[];
}

export async function measure(options: Options): Promise<Results> {
  const results: Results = { rows: [], idle: [], failures: [] };
  for (const name of options.systems) {
    try {
      if (options.idle && (name === "restate" || name === "in-process")) {
        results.idle.push(await measureIdle(name, options));
      }
      await measureLoad(name, options, results);
    } catch (error) {
      results.failures.push(`${name}: ${(error as Error).message}`);
    }
  }
  return results;
}

async function measureLoad(name: SystemName, options: Options, { rows, failures }: Results): Promise<void> {
  const chosen = options.workloads.filter((workload) => name !== "dbos" || workload === "steps");
  if (chosen.length === 0) return;
  function note(stage: string, result: LoadResult | undefined): void {
    if (result?.errors) failures.push(`${name}, ${stage}: ${result.errors} errors, the first: ${result.firstError}`);
  }

  console.error(`${name}: starting and warming up`);
  await withSystem(name, options, async (system) => {
    if (system.adminUrl) await requireRetention(system.adminUrl);
    const loads = chosen.map((workload) => ({ workload, load: workloads[workload](system.url) }));
    // All are warmed up before any is measured, so that the first does not meet a colder system than the last.
    for (const { workload, load } of loads) {
      note(`warm-up of ${workload}`, await load.run(Math.max(...options.connections), options.warmUp));
    }
    for (const { workload, load } of loads) {
      for (const connections of options.connections) {
        const work = () => repeat(options.repeats, () => measureRun(system, load, connections, options.seconds));
        const runs = await (system.profile?.(`${name}-${workload}-${connections}`, work) ?? work());
        for (const run of runs) note(`${workload} at ${connections}`, run);
        const row = { system: name, workload, connections, ...summarize(runs) };
        rows.push(row);
        console.error(`${name}: ${workload} at ${connections}: ${Math.round(row.callsPerSecond)} calls/s`);
      }
      note(`stored values of ${workload}`, await load.audit());
    }
  });
}

async function measureRun({ pids }: System, load: Workload, connections: number, seconds: number): Promise<Run> {
  const beforeMs = pids.map(cpuMs);
  const generatorBefore = process.cpuUsage();
  const result = await load.run(connections, seconds);
  const { user, system } = process.cpuUsage(generatorBefore);
  const usedMs = pids.map((pid, index) => cpuMs(pid) - (beforeMs[index] as number));
  return { ...result, cpuMs: usedMs, generatorCpuMs: (user + system) / 1000 };
}

function summarize(runs: readonly Run[]): Omit<Row, "system" | "workload" | "connections"> {
  const sum = (figure: (run: Run) => number) => runs.reduce((total, run) => total + figure(run), 0);
  const calls = sum((run) => run.calls);
  return {
    callsPerSecond: median(runs.map((run) => run.callsPerSecond)),
    p50Ms: median(runs.map((run) => run.p50Ms)),
    p99Ms: median(runs.map((run) => run.p99Ms)),
    cpuPerCallUs: (runs[0] as Run).cpuMs.map((_, index) => (sum((run) => run.cpuMs[index] as number) * 1000) / calls),
    errors: sum((run) => run.errors),
    runs,
  };
}

async function measureIdle(name: SystemName, options: Options): Promise<Idle> {
  console.error(`${name}: start and idle memory`);
  const samples = await repeat(options.repeats, () =>
    withSystem(name, { ...options, profile: undefined }, async ({ url, pids, launchedMs }) => {
      const call = { path: () => "/echo/echo", body: () => "1", check: (reply: string) => reply === "1" };
      const { firstError } = await runLoad({ url, connections: 1, count: 1, ...call });
      const firstCallMs = performance.now() - launchedMs;
      if (firstError) throw new Error(`the first call failed: ${firstError}`);
      await sleep(options.warmUp * 1000);
      return { firstCallMs, residentMiB: residentMiB(pids[0]) };
    }),
  );
  return {
    system: name,
    firstCallMs: median(samples.map((sample) => sample.firstCallMs)),
    residentMiB: median(samples.map((sample) => sample.residentMiB)),
  };
}

async function repeat<Result>(count: number, work: () => Promise<Result>): Promise<Result[]> {
  const results: Result[] = [];
  while (results.length < count) results.push(await work());
  return results;
}

function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] as number) + (sorted[Math.ceil(middle)] as number)) / 2;
}
