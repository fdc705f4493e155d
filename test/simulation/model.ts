/** What is true: it reads each batch at the moment of its commit, and judges the log and all that nodes reveal. */
import { crc32 } from "node:zlib";
import type { Event } from "../../runtime/src/engine/events.ts";
import type { Admission } from "../../runtime/src/engine/state.ts";
import { decodeBatch } from "../../runtime/src/format/format.ts";
import { cancelSignal, type Entry, isFailure, type Outcome } from "../../runtime/src/protocol/journal.ts";
import type { Plan } from "./plan.ts";
import { isWriter, type Job, type Operation } from "./programs.ts";
import { Replay, toText } from "./replay.ts";
import type { Input } from "./services.ts";
import type { World } from "./world.ts";

/** What has been committed of a job. */
export interface Fate {
  readonly job: Job;
  readonly id: string;
  /** Its steps and sleeps, as "run name" and "sleep name", by completion id. */
  readonly commands: Map<number, string>;
  /** Their results, in the order of the journal. */
  readonly results: Map<string, string>;
  /** The values that its awakeables were given. */
  readonly signals: Set<string>;
  isDue: boolean;
  hasStarted: boolean;
  isCancelled: boolean;
  /** The output, or "failure" and its code. */
  outcome: string | undefined;
}

export function parse<Value>(bytes: Uint8Array): Value {
  return JSON.parse(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString());
}

export function outcomeText(outcome: Outcome): string {
  return isFailure(outcome) ? `failure ${outcome.code}` : parse(outcome);
}

export class Model {
  readonly replay: Replay;
  readonly fates = new Map<string, Fate>();
  /** The state of each account. */
  readonly entries = new Map<string, readonly string[]>();
  readonly #world: World;
  readonly #jobs: ReadonlyMap<string, Job>;
  readonly #byId = new Map<string, Fate>();
  readonly #writers = new Map<string, Job>();
  readonly #notBeforeMs = new Map<string, number>();
  readonly #stepRuns = new Map<string, number>();
  /** The latest time that the writer of the present batch had seen. */
  #writerLatestMs = 0;

  constructor(world: World, plan: Plan, jobs: ReadonlyMap<string, Job>) {
    this.replay = new Replay(world, plan);
    this.#world = world;
    this.#jobs = jobs;
  }

  job(name: string): Job {
    return this.#jobs.get(name) as Job;
  }

  commit(log: number, position: number, batch: Uint8Array, writerLatestMs: number): void {
    this.#world.absorb(crc32(batch));
    this.#writerLatestMs = writerLatestMs;
    try {
      for (const [partition, events] of decodeBatch(batch)) {
        for (const event of events) {
          this.#world.trace?.(`  partition ${partition} at ${position}: ${toText(event)}`);
          this.#judge(event);
          this.replay.apply(partition, event);
        }
      }
    } catch (error) {
      this.#world.fail("replay equals live state", `the batch at ${position} cannot be replayed: ${String(error)}`);
    }
    this.replay.endBatch(log, position);
  }

  /** Any attempt's reading of its clock may be the one that is committed, so the earliest counts. */
  expectNotBefore(what: string, atMs: number): void {
    this.#notBeforeMs.set(what, Math.min(atMs, this.#notBeforeMs.get(what) ?? atMs));
  }

  /** A body may act on all that its handler has seen. Gives the number of times that it has run. */
  onStepBody(job: Job, name: string, seen: readonly string[]): number {
    const runs = (this.#stepRuns.get(name) ?? 0) + 1;
    this.#stepRuns.set(name, runs);
    this.#world.count("step bodies", name);
    const fate = this.fates.get(job.name);
    const expected = fate && this.#expectedValues(fate).slice(0, seen.length);
    if (!fate || ![...fate.commands.values()].includes(`run ${name}`)) {
      this.#world.fail("only what is durable is revealed", `the step ${name} ran before it was committed`);
    } else if (String(seen) !== String(expected)) {
      this.#world.fail("only what is durable is revealed", `the step ${name} saw ${seen}, and the log has ${expected}`);
    }
    return runs;
  }

  /** What is still to be done, in words. */
  unfinished(): string[] {
    const jobs = [...this.fates.values()].filter(({ outcome }) => outcome === undefined).map(({ job }) => job.name);
    return jobs.length > 0 ? jobs : this.replay.keys("outbox").map((key) => `the message ${key}`);
  }

  /** To be called when all has finished. The checks of each commit exclude "twice"; this excludes "never". */
  checkComplete(): void {
    for (const { job, outcome } of this.fates.values()) {
      if (outcome?.startsWith("failure")) continue;
      for (const operation of job.operations) {
        const isLost =
          operation.type === "write"
            ? !this.entries.get(job.key)?.includes(operation.name)
            : "job" in operation && !this.fates.has(operation.job.name);
        if (isLost) this.#world.fail("exactly once", `the ${operation.type} ${operation.name} never happened`);
      }
    }
    const left = (["running", "parked", "inbox"] as const).flatMap((table) => this.replay.keys(table));
    if (left.length > 0) this.#world.fail("all finishes", `the rows ${left} are left over`);
  }

  #judge(event: Event): void {
    const fate = (id: string): Fate => this.#byId.get(id) as Fate;
    if (event.type === "accepted") this.#onAccepted(event.admission);
    else if (event.type === "enqueued" && typeof event.item === "string") this.#onDue(fate(event.item));
    else if (event.type === "started") this.#onStarted(fate(event.id));
    else if (event.type === "recorded") this.#onRecorded(fate(event.id), event.entry);
    else if (event.type === "finished") this.#onFinished(fate(event.id), outcomeText(event.outcome));
    else if (event.type === "paused") this.#world.count("pauses");
    else if (event.type === "suspended") this.#world.count("suspensions");
    else if (event.type === "backedOff" && !/^injected|abort timeout/.test(event.failures.last.message)) {
      this.#world.fail("no internal error", `${fate(event.id).job.name} failed: ${event.failures.last.message}`);
    }
  }

  #onAccepted({ id, request }: Admission): void {
    const job = this.job(parse<Input>(request.input).job);
    if (this.fates.has(job.name)) this.#world.fail("exactly once", `${job.name} was accepted twice`);
    const blank = { isDue: false, hasStarted: false, isCancelled: false, outcome: undefined };
    const fate: Fate = { ...blank, job, id, commands: new Map(), results: new Map(), signals: new Set() };
    this.fates.set(job.name, fate);
    this.#byId.set(id, fate);
    this.#world.count("invocations", job.name);
  }

  #onDue(fate: Fate): void {
    if (!fate.isDue && fate.job.delayMs > 0) this.#checkTime(`start ${fate.job.name}`);
    fate.isDue = true;
  }

  #onStarted(fate: Fate): void {
    const { job } = fate;
    if (fate.outcome !== undefined) this.#world.fail("exactly once", `${job.name} started after its end`);
    if (fate.hasStarted) return;
    this.#onDue(fate);
    fate.hasStarted = true;
    if (!isWriter(job)) return;
    const writer = this.#writers.get(job.key);
    if (writer) this.#world.fail("one writer per key", `${job.name} started while ${writer.name} held ${job.key}`);
    this.#writers.set(job.key, job);
    for (let earlier = job.follows; earlier; earlier = earlier.follows) {
      if (this.fates.get(earlier.name)?.outcome !== undefined) continue;
      this.#world.fail("sender order", `${job.name} overtook ${earlier.name}`);
    }
  }

  #onRecorded(fate: Fate, entry: Entry): void {
    if (entry.type === "run" || entry.type === "sleep") {
      fate.commands.set(entry.completionId, `${entry.type} ${entry.name}`);
    } else if (entry.type === "completion" && (entry.of === "run" || entry.of === "sleep")) {
      const command = fate.commands.get(entry.completionId) as string;
      if (fate.results.has(command)) this.#world.fail("exactly once", `the ${command} has two results`);
      fate.results.set(command, entry.result ? outcomeText(entry.result) : "");
      if (entry.of === "sleep") this.#checkTime(command);
    } else if (entry.type === "signal") {
      if (entry.signal === cancelSignal) fate.isCancelled = true;
      else if (entry.result) fate.signals.add(outcomeText(entry.result));
    } else if (entry.type === "setState") {
      this.#onWrite(fate.job, parse(entry.value));
    }
  }

  #onWrite(job: Job, entries: readonly string[]): void {
    const before = this.entries.get(job.key) ?? [];
    const added = entries.at(-1) as string;
    if (before.includes(added)) this.#world.fail("exactly once", `${added} was written twice`);
    if (this.#writers.get(job.key) !== job || String(entries.slice(0, -1)) !== String(before)) {
      this.#world.fail("one writer per key", `${job.name} wrote ${entries} over ${before}`);
    }
    this.entries.set(job.key, entries);
  }

  #onFinished(fate: Fate, outcome: string): void {
    const { job } = fate;
    if (fate.outcome !== undefined) this.#world.fail("exactly once", `${job.name} finished twice`);
    fate.outcome = outcome;
    if (this.#writers.get(job.key) === job) this.#writers.delete(job.key);
    const expected = `(${this.#expectedValues(fate)})`;
    if (outcome === "failure 409" && job.mayBeCancelled) this.#world.count("invocations cancelled or killed");
    else if (outcome !== expected) this.#world.fail("exactly once", `${job.name} gave ${outcome}, not ${expected}`);
  }

  #checkTime(what: string): void {
    this.#world.count("timers fired", what);
    const earlyMs = (this.#notBeforeMs.get(what) as number) - this.#writerLatestMs;
    if (!(earlyMs <= 0)) this.#world.fail("no timer early", `the ${what} came ${earlyMs} ms early`);
  }

  #expectedValues(fate: Fate): string[] {
    return fate.job.operations.map((operation) => this.#expectedValue(fate, operation) ?? "nothing yet");
  }

  /** What a handler must get from an operation, by what is committed. */
  #expectedValue({ results, signals }: Fate, operation: Operation): string | undefined {
    const [run, sleep] = [`run ${operation.name}`, `sleep ${operation.name}`];
    switch (operation.type) {
      case "step":
        return results.get(run);
      case "sleep":
        return results.get(sleep);
      case "race":
        return [...results].find(([command]) => command === run || command === sleep)?.[1];
      case "all":
        return results.has(sleep) ? `${results.get(run)}${this.fates.get(operation.job.name)?.outcome}` : undefined;
      case "call":
      case "attach":
        return this.fates.get(operation.job.name)?.outcome;
      case "awakeable":
      case "awakeableFromOutside":
        return signals.has(operation.name) ? operation.name : undefined;
      case "promise":
        return operation.name;
      case "waitForever":
        return undefined;
      default:
        return "";
    }
  }
}
