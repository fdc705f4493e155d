import type { Machine, Site } from "./machine.ts";

const kinds = ["crash", "crash", "crash all", "freeze", "freeze", "freeze", "cut off", "stop", "clock jump"] as const;

/** Does something bad to a machine. The faults of single operations are in the parts that carry them out. */
export function injectNodeFault({ world, plan, group }: Site, machines: readonly Machine[]): void {
  const { random } = world;
  const machine = random.pick(machines);
  const { process } = machine;
  const durationMs = random.between(1, random.chance(0.01) ? 40_000 : plan.sessionMs * 2 + 400);
  const kind = random.pick(kinds);
  if (kind === "clock jump") {
    const jumpMs =
      random.between(1, random.chance(0.05) ? 70_000 : random.pick([50, 500, 5000])) * random.pick([-1, 1]);
    machine.skewMs += jumpMs;
    world.count("clock jumps", `${process.name} by ${jumpMs}`);
  } else if (kind === "crash" || kind === "crash all") {
    for (const each of kind === "crash" ? [machine] : machines) crash(each, plan.isCluster);
  } else if (kind === "stop" && machine.node && !process.isFrozen) {
    world.count("orderly stops", process.name);
    void machine.stop();
  } else if (kind === "freeze" && process.isAlive && !process.isFrozen) {
    world.count("freezes", `${process.name} for ${durationMs}`);
    process.freeze(durationMs);
    group.onSilent(process);
  } else if (kind === "cut off" && plan.isCluster && process.isAlive && !process.isCutOff) {
    world.count("nodes cut off", process.name);
    process.isCutOff = true;
    group.onSilent(process);
    world.after(Math.min(durationMs, 2000), () => {
      process.isCutOff = false;
    });
  }
}

export function crash(machine: Machine, isCluster: boolean): void {
  const { world, name, isAlive } = machine.process;
  if (!isAlive) return;
  world.count("crashes", name);
  machine.crash();
  if (world.random.chance(0.5)) return;
  world.count(isCluster ? "stores lost" : "power cuts", name);
  if (isCluster) machine.rows.clear();
  else machine.drive.cutPower();
}
