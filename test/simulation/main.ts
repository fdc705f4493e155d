/** `npm run simulate`. `docs/simulation.md` describes it. */
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { Command, InvalidArgumentError, Option } from "commander";
import { plantedBugs } from "./planted-bugs.ts";
import { type Run, simulate } from "./simulate.ts";

interface Options {
  readonly seeds: number;
  readonly from: number;
  readonly seed?: number;
  readonly jobs: number;
  readonly plant?: string;
}

/** One job's share: every `jobs`th seed from its own first. */
interface Share extends Options {
  readonly job: number;
}

const seedMax = 2 ** 31 - 1;

function wholeFrom(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`);
  };
}

function parseOptions(): Options {
  const one = new Option("--seed <seed>", "run one seed, and print all that happens").argParser(wholeFrom(0, seedMax));
  return new Command("npm run simulate --")
    .option("--seeds <count>", "how many seeds to run", wholeFrom(1, seedMax), 1000)
    .option("--from <seed>", "the first of them", wholeFrom(0, seedMax), 1)
    .option("--jobs <count>", "how many threads share them", wholeFrom(1, 256), 1)
    .addOption(one.conflicts(["seeds", "from", "jobs"]))
    .addOption(new Option("--plant <bug>", "plant a bug first").choices(Object.keys(plantedBugs)))
    .parse()
    .opts();
}

async function runShare({ from, seeds, jobs, job, seed, plant }: Share, onRun: (run: Run) => void): Promise<void> {
  if (plant) plantedBugs[plant]?.plant();
  if (seed !== undefined) return onRun(await simulate(seed, console.log));
  for (let index = job; index < seeds; index += jobs) onRun(await simulate(from + index));
}

function runInThread(share: Share, onRun: (run: Run) => void): Promise<unknown> {
  const worker = new Worker(import.meta.filename, { workerData: share });
  return new Promise((resolve, reject) => worker.on("message", onRun).on("error", reject).on("exit", resolve));
}

async function main(options: Options): Promise<void> {
  const startedAtMs = performance.now();
  const totals = new Map<string, number>();
  let [runs, failures] = [0, 0];
  const onRun = ({ seed, violation, hash, counts }: Run): void => {
    for (const [what, count] of Object.entries(counts)) totals.set(what, (totals.get(what) ?? 0) + count);
    if (options.seed !== undefined) console.log(`Trace hash: ${hash}`);
    if (++runs % 5000 === 0) console.log(`${runs} seeds so far`);
    if (violation === undefined) return;
    failures++;
    console.log(`Seed ${seed} breaks "${violation.invariant}" (trace ${hash}): ${violation.detail}`);
    console.log(`  Replay it: npm run simulate -- --seed ${seed}${options.plant ? ` --plant ${options.plant}` : ""}`);
  };
  const others = Array.from({ length: options.jobs - 1 }, (_, job) => runInThread({ ...options, job: job + 1 }, onRun));
  await Promise.all([runShare({ ...options, job: 0 }, onRun), ...others]);
  console.log("On average, a seed had:");
  for (const what of [...totals.keys()].sort()) {
    console.log(`${((totals.get(what) as number) / runs).toFixed(2).padStart(10)}  ${what}`);
  }
  console.log(`${runs} seed(s) in ${((performance.now() - startedAtMs) / 1000).toFixed(1)} s, ${failures} failed`);
  process.exitCode = failures > 0 ? 1 : 0;
}

if (isMainThread) await main(parseOptions());
else await runShare(workerData, (run) => parentPort?.postMessage(run));
