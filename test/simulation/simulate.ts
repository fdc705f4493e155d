import { limits } from "../../runtime/src/limits.ts";
import { Clients } from "./clients.ts";
import { crash, injectNodeFault } from "./faults.ts";
import { Group } from "./group.ts";
import { Kafka } from "./kafka.ts";
import { Machine, type Site } from "./machine.ts";
import { Model } from "./model.ts";
import { Wires } from "./network.ts";
import { drawPlan, type Plan } from "./plan.ts";
import { Programs } from "./programs.ts";
import { Random } from "./random.ts";
import { type Violation, World } from "./world.ts";

export interface Run {
  readonly seed: number;
  readonly violation: Violation | undefined;
  /** The same whenever the seed is run on the same code. */
  readonly hash: string;
  readonly counts: Readonly<Record<string, number>>;
}

/** What all work gets to finish in, once the faults have stopped. */
const calmMsMax = 300_000;
const stepsMax = 500_000;

/** By step and not by time, so that faults fall where the work is. */
const nodeFaultChancePerStep = 1 / 120;

/** Runs one seed. It changes the runtime's limits meanwhile, so a process runs one at a time. */
export async function simulate(seed: number, print?: (line: string) => void): Promise<Run> {
  const world = new World(new Random(seed), print);
  const plan = drawPlan(world.random);
  world.trace?.(JSON.stringify(plan));
  const realLimits = { ...limits };
  const { stackTraceLimit } = Error;
  const onRejection = (error: unknown): void => world.fail("no internal error", `unhandled ${String(error)}`);
  Object.assign(limits, plan.bounds);
  // A failed attempt's stack goes into the log, where this checkout's path would change sizes and so the run.
  Error.stackTraceLimit = 0;
  process.on("unhandledRejection", onRejection);
  try {
    await play(world, plan);
  } finally {
    process.off("unhandledRejection", onRejection);
    Error.stackTraceLimit = stackTraceLimit;
    Object.assign(limits, realLimits);
  }
  const counts = { ...world.counts, steps: world.steps, "simulated seconds": world.nowMs / 1000 };
  return { seed, violation: world.violation, hash: (world.hash >>> 0).toString(16).padStart(8, "0"), counts };
}

function play(world: World, plan: Plan): Promise<void> {
  const programs = new Programs(world.random, plan);
  const model = new Model(world, plan, programs.jobs);
  const clients = new Clients(world, plan, model, programs);
  const [kafka, group, wires] = [new Kafka(world, plan, model), new Group(world, plan), new Wires(world, plan)];
  const site: Site = { world, plan, model, kafka, group, wires, outside: clients };
  const { machines } = clients;
  let faultsLeft = plan.nodeFaultsMax;
  let isOver = false;

  const unfinished = (): string[] => (clients.pending.size > 0 ? [...clients.pending] : model.unfinished());
  const finish = async (): Promise<void> => {
    while (unfinished().length > 0) await world.sleep(100);
  };
  const script = async (): Promise<void> => {
    await world.sleep(0);
    for (const name of "ABC".slice(0, plan.nodeCount)) machines.push(new Machine(site, name));
    clients.start();
    await world.sleep(plan.stormMs);
    world.isStormy = false;
    world.trace?.("the faults stop");
    await finish();
    // The end state must also be there for nodes that have lost all that they can lose.
    if (world.random.chance(0.2)) for (const machine of machines) crash(machine, plan.isCluster);
    clients.audit();
    await finish();
    model.checkComplete();
    // A stop takes a last checkpoint, which is compared like any other.
    await Promise.all(machines.map((machine) => (machine.process.isFrozen ? undefined : machine.stop())));
    isOver = true;
  };

  void script();
  return world.run(() => {
    if (world.nowMs > plan.stormMs + calmMsMax || world.steps > stepsMax) {
      const waiting = [...new Set([...unfinished(), ...model.unfinished()])].join(", ") || "a stop";
      world.fail("all finishes", `after ${world.nowMs} ms and ${world.steps} steps, it still waits for ${waiting}`);
    }
    // A fault is a step of its own, since what it sets off must come to rest before the next.
    if (faultsLeft > 0 && machines.length > 0 && world.strikes(nodeFaultChancePerStep)) {
      faultsLeft--;
      world.after(0, () => injectNodeFault(site, machines));
    }
    return !isOver;
  });
}
