import { availableParallelism, cpus, loadavg, release, totalmem, type } from "node:os";
import { restateVersion } from "../test/peer/restate.ts";
import { dbosVersion } from "./dbos.ts";
import type { Idle, Results, Row } from "./measure.ts";
import type { Options, SystemName } from "./options.ts";

const labels: Record<SystemName, string> = {
  restate: `Restate ${restateVersion}`,
  "in-process": "Perdure, in process",
  endpoint: "Perdure, official SDK",
  kafka: "Perdure, in process on Kafka",
  dbos: `DBOS ${dbosVersion}`,
};

const targets = {
  /** Ratios to Restate's calls per second, at 64 connections. */
  rate: { "in-process": 8, endpoint: 1.5, kafka: 3 } as Partial<Record<SystemName, number>>,
  hotkeyRateInProcess: 25,
  /** Restate's p50 over Perdure's in process, at one connection. */
  latency: 5,
  residentMiB: 100,
  firstCallMs: 500,
};

/** Call it before measuring, since it tells how busy the machine was already. */
export function describeMachine(): string {
  const memory = `${(totalmem() / 2 ** 30).toFixed(1)} GiB`;
  const software = `${type()} ${release()}, Node.js ${process.versions.node}`;
  const load = `load average ${loadavg()[0]?.toFixed(1)} at the start`;
  return `${availableParallelism()} cores of ${cpus()[0]?.model}, ${memory}, ${software}; ${load}`;
}

export function formatReport(machine: string, options: Options, { rows, idle, failures }: Results): string {
  const notes = [
    `Machine: ${machine}.`,
    `Medians of ${options.repeats} runs of ${options.seconds} s, after ${options.warmUp} s of warm-up on each workload.`,
    "CPU per call is the runtime's, plus that of the endpoint, broker or database.",
  ];
  if (options.systems.includes("kafka")) {
    notes.push(`The broker ${options.kafkaSync ? "syncs" : "does not sync"} before it answers.`);
  }
  if (options.profile) notes.push("Perdure ran under the profiler, which slows it.");
  return [
    notes.join("\n"),
    ...options.connections.flatMap((connections) => loadSection(connections, options, rows)),
    ...(idle.length > 0 ? idleSection(idle, options) : []),
    failures.length === 0
      ? "Every reply was right, and the stored values add up."
      : `### Failures\n\n${failures.map((failure) => `- ${failure}`).join("\n")}`,
  ].join("\n\n");
}

function loadSection(connections: number, options: Options, rows: readonly Row[]): string[] {
  const lines = options.workloads.flatMap((workload) => {
    const group = rows.filter((row) => row.workload === workload && row.connections === connections);
    const peer = group.find((row) => row.system === "restate");
    return group.map((row) => [
      workload,
      labels[row.system],
      whole(row.callsPerSecond),
      peer ? `${(row.callsPerSecond / peer.callsPerSecond).toFixed(2)}x` : "",
      peer ? judge(row, peer) : "",
      row.p50Ms.toFixed(2),
      row.p99Ms.toFixed(2),
      formatCpu(row.cpuPerCallUs),
      whole(row.errors),
    ]);
  });
  const head = "Workload|System|Calls/s|To Restate|Target|p50, ms|p99, ms|CPU per call, µs|Errors".split("|");
  return [`### ${connections} connection${connections === 1 ? "" : "s"}`, table(head, lines)];
}

function judge(row: Row, peer: Row): string {
  const isSound = row.errors + peer.errors === 0;
  if (row.connections === 1 && row.system === "in-process") {
    const boundMs = peer.p50Ms / targets.latency;
    return verdict(`1/${targets.latency} of the p50, ${boundMs.toFixed(2)} ms`, isSound && row.p50Ms <= boundMs);
  }
  const isHotInProcess = row.system === "in-process" && row.workload === "hotkey";
  const ratio = isHotInProcess ? targets.hotkeyRateInProcess : targets.rate[row.system];
  if (row.connections !== 64 || ratio === undefined) return "";
  return verdict(`${ratio}x`, isSound && row.callsPerSecond >= ratio * peer.callsPerSecond);
}

function idleSection(idle: readonly Idle[], options: Options): string[] {
  const lines = idle.map(({ system, residentMiB, firstCallMs }) => {
    const under = (value: number, bound: number) =>
      system === "restate" ? "" : verdict(`under ${bound}`, value < bound);
    return [
      labels[system],
      whole(residentMiB),
      under(residentMiB, targets.residentMiB),
      whole(firstCallMs),
      under(firstCallMs, targets.firstCallMs),
    ];
  });
  return [
    "### Idle",
    table(["System", "Resident, MiB", "Target", "Start to first answer, ms", "Target"], lines),
    `Each starts on an empty folder, and memory is read ${options.warmUp} s after the first answer. Restate's time includes\n` +
      "a query that tells when it is ready, and registering the endpoint. The endpoint's start and memory are left out.",
  ];
}

function formatCpu(partsUs: readonly number[]): string {
  const total = whole(partsUs.reduce((sum, part) => sum + part));
  return partsUs.length === 1 ? total : `${total} (${partsUs.map(whole).join(" + ")})`;
}

function verdict(target: string, isMet: boolean): string {
  return `${target}: ${isMet ? "met" : "**missed**"}`;
}

function whole(value: number): string {
  return Math.round(value).toLocaleString("en-US");
}

function table(head: readonly string[], lines: readonly string[][]): string {
  return [head, head.map(() => "---"), ...lines].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}
