import type { Logger } from "pino";
import { DocumentMetadata } from "../../runtime/src/catalog/metadata.ts";
import { clusterFoundation } from "../../runtime/src/cluster/foundation.ts";
import { openKafkaStorageOn } from "../../runtime/src/kafka/storage.ts";
import { assemble, type Node } from "../../runtime/src/node/assemble.ts";
import { startNodeOn } from "../../runtime/src/node/node.ts";
import { Drive } from "./drive.ts";
import type { Group } from "./group.ts";
import type { Kafka } from "./kafka.ts";
import type { Model } from "./model.ts";
import type { Wires } from "./network.ts";
import type { Plan } from "./plan.ts";
import { Process } from "./process.ts";
import { bindPrograms, type Outside } from "./services.ts";
import { openStore } from "./store.ts";
import type { World } from "./world.ts";

/** What all machines share. */
export interface Site {
  readonly world: World;
  readonly plan: Plan;
  readonly model: Model;
  readonly kafka: Kafka;
  readonly group: Group;
  readonly wires: Wires;
  readonly outside: Outside;
}

/** What outlasts a node's process: its disk, its clock, and something that starts it again. */
export class Machine {
  readonly drive: Drive;
  readonly rows = new Map<string, Uint8Array>();
  skewMs = 0;
  process: Process;
  /** Set once the process has started, and until it is told to stop. */
  node: Node | undefined;
  readonly #site: Site;
  readonly #name: string;
  #starts = 0;

  constructor(site: Site, name: string) {
    this.drive = new Drive(site.world, site.plan, site.model);
    this.#site = site;
    this.#name = name;
    this.process = this.#start();
  }

  crash(): void {
    const { world } = this.#site;
    if (!this.process.isAlive) return;
    this.node = undefined;
    this.process.exit();
    world.after(world.random.between(1, world.random.pick([30, 600])), () => {
      this.process = this.#start();
    });
  }

  /** As at SIGTERM. */
  async stop(): Promise<void> {
    const { node, process } = this;
    this.node = undefined;
    await node?.stop();
    process.soon(() => this.crash());
  }

  #start(): Process {
    const { world } = this.#site;
    const process = new Process(world, `${this.#name}${++this.#starts}`, this);
    world.trace?.(`${process.name} starts`);
    this.#assemble(process).then(
      (node) => {
        if (process.isAlive) this.node = node;
      },
      (error: unknown) => {
        checkError(process, error);
        process.soon(() => this.crash());
      },
    );
    return process;
  }

  async #assemble(process: Process): Promise<Node> {
    const { world, plan, model, kafka, group, wires, outside } = this.#site;
    const { partitionCount } = plan;
    const store = openStore(this.rows, process, plan, model);
    const common = { clock: process, logger: loggerOf(process) };
    const endpoint = bindPrograms(process, model, outside);
    const options = { ...common, endpoint, defaults: plan.settings, fillRandom: world.random.fill };
    if (!plan.isCluster) {
      const log = this.drive.openLog(process);
      const identity = { partitionCount, secret: Buffer.from("secret") };
      const metadata = new DocumentMetadata({}, async () => {});
      return startNodeOn({ identity, log, store, metadata, close: () => log.close() }, options);
    }
    const cluster = { broker: kafka.connect(process), cluster: "simulated", partitionCount, random: world.random.fill };
    const storage = await openKafkaStorageOn(store, { ...common, ...cluster });
    const links = { membership: group.connect(process), network: wires.connect(process) };
    return assemble(clusterFoundation({ memberId: process.name, storage, ...links }), options);
  }
}

/** An owner recovers from any error, its own bugs included. So the errors that it logs are checked too. */
function loggerOf(process: Process): Logger {
  const log = (fields: { err?: unknown } | string, message = String(fields)): void => {
    process.world.trace?.(`${process.name} logs: ${message}`);
    if (message === "Loaded a snapshot") process.world.count("snapshots loaded");
    if (message.startsWith("Wrote a snapshot")) process.world.count("snapshots written");
    if (typeof fields === "object" && fields.err !== undefined) checkError(process, fields.err);
  };
  return { debug: log, info: log, warn: log, error: log } as unknown as Logger;
}

function checkError(process: Process, error: unknown): void {
  process.world.trace?.(`${process.name} has met ${String(error)}`);
  if (!followsFromFault(error)) process.world.fail("no internal error", `${process.name}: ${String(error)}`);
}

function followsFromFault(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  return (
    error.name === "Fenced" ||
    error.name === "OffsetOutOfRange" ||
    /^injected|has not confirmed this node's share|is closed$|other claims keep coming first/.test(error.message) ||
    followsFromFault(error.cause)
  );
}
