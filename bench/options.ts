import { resolve } from "node:path";
import { Command, InvalidArgumentError } from "commander";
import { type WorkloadName, workloads } from "./workloads.ts";

const systemNames = ["restate", "in-process", "endpoint", "kafka", "dbos"] as const;
const workloadNames = Object.keys(workloads) as WorkloadName[];

export type SystemName = (typeof systemNames)[number];

export interface Options {
  readonly systems: readonly SystemName[];
  readonly workloads: readonly WorkloadName[];
  readonly connections: readonly number[];
  readonly seconds: number;
  readonly warmUp: number;
  readonly repeats: number;
  readonly idle: boolean;
  readonly kafkaSync: boolean;
  readonly profile?: string;
  readonly json?: string;
  readonly scale?: true | string[];
  readonly shrink?: number;
  readonly size?: "small" | "large";
}

export function parseOptions(): Options {
  return new Command("npm run bench --")
    .description("Measures Perdure and its peers in turn, and prints Markdown tables. Lists take commas.")
    .option("--systems <list>", "what to measure", listOf(oneOf(systemNames)), [...systemNames])
    .option("--workloads <list>", "what to run", listOf(oneOf(workloadNames)), workloadNames)
    .option("--connections <list>", "how many callers at once", listOf(wholeNumber), [64, 1])
    .option("--seconds <number>", "the length of each run", positiveNumber, 1.5)
    .option("--warm-up <seconds>", "the length of each workload's warm-up, and of the idle wait", positiveNumber, 3)
    .option("--repeats <number>", "the runs of which the median is taken", wholeNumber, 3)
    .option("--no-idle", "leave out start-up time and idle memory")
    .option("--no-kafka-sync", "let the broker answer before it syncs, as a replicated cluster does")
    .option("--profile <folder>", "write a V8 CPU profile of Perdure for each row", absolutePath)
    .option("--json <file>", "also write the figures, with every run, as JSON", absolutePath)
    .option("--scale [name...]", "run the scale scenarios instead: all, or those named")
    .option("--shrink <factor>", "with --scale: divide the sizes by this", positiveNumber)
    .option("--size <size>", "with --scale: run only the small or the large size", oneOf(["small", "large"]))
    .parse()
    .opts<Options>();
}

function listOf<Item>(parse: (text: string) => Item): (text: string) => Item[] {
  return (text) => [...new Set(text.split(",").map(parse))];
}

function oneOf<Name extends string>(names: readonly Name[]): (text: string) => Name {
  return (text) => {
    if (names.includes(text as Name)) return text as Name;
    throw new InvalidArgumentError(`Expected any of ${names.join(", ")}.`);
  };
}

function wholeNumber(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Expected a whole number from 1.");
}

function positiveNumber(text: string): number {
  if (Number(text) > 0 && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError("Expected a number above 0.");
}

/** npm runs scripts in the package's folder, not in the one where the command was typed. */
function absolutePath(text: string): string {
  return resolve(process.env.INIT_CWD ?? "", text);
}
