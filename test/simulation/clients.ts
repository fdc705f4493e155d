/** The callers outside. Whatever a node tells one of them is held against the model at that very moment. */
import type { Finished } from "../../runtime/src/engine/decision.ts";
import type { Gateway } from "../../runtime/src/node/gateway.ts";
import type { Wait } from "../../runtime/src/partition/asks.ts";
import type { Request } from "../../runtime/src/protocol/journal.ts";
import { Refusal } from "../../runtime/src/protocol/refusal.ts";
import type { Machine } from "./machine.ts";
import { type Model, outcomeText, parse } from "./model.ts";
import type { Plan } from "./plan.ts";
import type { Process } from "./process.ts";
import { isWriter, type Job, type Programs } from "./programs.ts";
import { inputOf, type Outside } from "./services.ts";
import type { World } from "./world.ts";

type Work = (gateway: Gateway, process: Process) => Promise<void>;

export class Clients implements Outside {
  readonly machines: Machine[] = [];
  /** What callers are still waiting for. */
  readonly pending = new Set<string>();
  readonly #world: World;
  readonly #plan: Plan;
  readonly #model: Model;
  readonly #programs: Programs;
  readonly #awakeables = new Set<string>();

  constructor(world: World, plan: Plan, model: Model, programs: Programs) {
    this.#world = world;
    this.#plan = plan;
    this.#model = model;
    this.#programs = programs;
  }

  start(): void {
    for (let client = 0; client < this.#plan.clientCount; client++) {
      this.#track(`the client ${client}`, this.#sendJobs("xyz"[client] as string));
    }
    this.#track("the reader", this.#readNowAndThen());
  }

  /** The second value must change nothing. */
  resolveAwakeable(job: Job, awakeableId: string, value: string): void {
    if (this.#awakeables.has(value)) return;
    this.#awakeables.add(value);
    const resolveWith = (text: string): Promise<void> =>
      this.#insist(async (gateway) => {
        await gateway.completeAwakeable(awakeableId, Buffer.from(JSON.stringify(text)));
        const fate = this.#model.fates.get(job.name);
        this.#expectDurable(fate?.signals.has(value) || fate?.outcome !== undefined, `the value of ${value}`);
      });
    const resolve = async (): Promise<void> => {
      await resolveWith(value);
      if (this.#world.random.chance(0.3)) await resolveWith("second");
    };
    this.#track(`the awakeable ${value}`, resolve());
  }

  /** Reads every account, as it is live on its owner. */
  audit(): void {
    for (const key of this.#model.entries.keys()) {
      this.#track(
        `the audit of ${key}`,
        this.#insist((gateway) => this.#read(gateway, key)),
      );
    }
  }

  async #sendJobs(client: string): Promise<void> {
    const world = this.#world;
    const { random } = world;
    const { requestsPerClient, stormMs } = this.#plan;
    const lastAcknowledged = new Map<string, Job>();
    for (let number = 0; number < requestsPerClient; number++) {
      await world.sleep(random.between(0, random.pick([5, stormMs / requestsPerClient])));
      const way = random.pick(["call", "call", "send", "send", "delay", "cancel"]);
      const job = this.#programs.draw(`${client}${number}`, {
        depth: 0,
        lowestKey: 0,
        cancellation: way === "cancel" ? "certain" : "never",
        delayMs: way === "delay" ? this.#programs.durationMs() : 0,
        isIdempotent: way === "cancel" || random.chance(0.5),
      });
      const isOrdered = isWriter(job) && job.delayMs === 0;
      if (isOrdered) job.follows = lastAcknowledged.get(job.key);
      if (way === "call") {
        this.#track(`the call of ${job.name}`, this.#call(job));
        continue;
      }
      const id = await this.#send(job);
      if (id === undefined) continue;
      if (isOrdered) lastAcknowledged.set(job.key, job);
      if (way === "cancel") this.#track(`the cancellation of ${job.name}`, this.#cancel(job, id));
      else if (isRepeatable(job)) this.#track(`the result of ${job.name}`, this.#attach(job, id));
      if (isRepeatable(job) && random.chance(0.3)) this.#track(`the pause of ${job.name}`, this.#pause(job, id));
    }
  }

  async #call(job: Job): Promise<void> {
    let isRepeat = false;
    await this.#submit(job, async (gateway) => {
      const mayHaveRun = isRepeat && job.service === "flow";
      isRepeat = true;
      const finished = await gateway.call(requestOf(job)).catch((error: unknown) => {
        if (!mayHaveRun || !(error instanceof Refusal) || error.status !== 409) throw error;
        return gateway.attach({ by: "workflow", service: job.service, key: job.key });
      });
      this.#checkResult(job, finished);
    });
  }

  /** Gives the invocation's id, unless the outcome is unknown. */
  async #send(job: Job): Promise<string | undefined> {
    let id: string | undefined;
    await this.#submit(job, async (gateway, process) => {
      this.#model.expectNotBefore(`start ${job.name}`, process.nowMs() + job.delayMs);
      id = (await gateway.send(requestOf(job), job.delayMs)).invocationId;
      this.#expectDurable(this.#model.fates.get(job.name)?.id === id, `the acceptance of ${job.name}`);
    });
    return id;
  }

  #attach(job: Job, id: string): Promise<void> {
    const world = this.#world;
    return this.#insist(async (gateway, process) => {
      if (world.strikes(0.3)) {
        const wait: Wait = {};
        const check = (finished: Finished): void => this.#checkResult(job, finished);
        gateway.attach({ by: "id", id }, wait).then(check, () => {});
        process.after(world.random.between(0, 100), () => wait.abandon?.());
        world.count("callers that hang up", job.name);
      }
      this.#checkResult(job, await gateway.attach({ by: "id", id }));
    });
  }

  /** A pause of unknown outcome may arrive at any later time, so the operator goes on resuming. */
  async #pause(job: Job, id: string): Promise<void> {
    const world = this.#world;
    await world.sleep(world.random.between(0, 60));
    await this.#try(async (gateway) => void (await gateway.operations.pause(id)));
    for (let delayMs = 20; this.#model.fates.get(job.name)?.outcome === undefined; delayMs += 200) {
      await world.sleep(world.random.between(0, Math.min(delayMs, 3000)));
      await this.#try(async (gateway) => void (await gateway.operations.resume(id)));
    }
  }

  async #cancel(job: Job, id: string): Promise<void> {
    const { random } = this.#world;
    await this.#world.sleep(random.between(0, 200));
    const operation = random.pick(["cancel", "cancel", "kill"]);
    await this.#insist(async (gateway) => {
      await gateway.operations[operation](id);
      const fate = this.#model.fates.get(job.name);
      this.#expectDurable(fate?.isCancelled || fate?.outcome !== undefined, `the ${operation} of ${job.name}`);
    });
  }

  async #readNowAndThen(): Promise<void> {
    const world = this.#world;
    while (world.isStormy) {
      await world.sleep(world.random.between(1, 400));
      const key = `k${world.random.between(0, this.#plan.keyCount - 1)}`;
      void this.#try((gateway) => this.#read(gateway, key));
    }
  }

  /** A read has all that was committed when it began, and nothing that is not when it ends. */
  async #read(gateway: Gateway, key: string): Promise<void> {
    const before = this.#model.entries.get(key) ?? [];
    let read: string[] = [];
    for await (const { state } of gateway.readState("account", key)) read = parse(state.get("entries") as Uint8Array);
    const after = this.#model.entries.get(key) ?? [];
    this.#expectDurable(String(after.slice(0, read.length)) === String(read), `the state [${read}] of ${key}`);
    if (read.length < before.length)
      this.#world.fail("no stale answer", `${key} was read as [${read}], not [${before}]`);
  }

  #checkResult(job: Job, { outcome }: Finished): void {
    const text = outcomeText(outcome);
    this.#expectDurable(this.#model.fates.get(job.name)?.outcome === text, `the result ${text} of ${job.name}`);
  }

  #expectDurable(isDurable: boolean, what: string): void {
    this.#world.count("answers checked", what);
    if (!isDurable) this.#world.fail("only what is durable is revealed", `${what} was given out, but is not committed`);
  }

  /** A request with no idempotency key is tried once: it may then happen or not, but never twice. */
  async #submit(job: Job, work: Work): Promise<void> {
    while (!this.machines.some(({ node }) => node)) await this.#world.sleep(20);
    await (isRepeatable(job) ? this.#insist(work) : this.#try(work));
  }

  async #insist(work: Work): Promise<void> {
    while (!(await this.#try(work))) await this.#world.sleep(this.#world.random.between(10, 150));
  }

  /** Asks some node, and tells whether it answered. */
  #try(work: Work): Promise<boolean> {
    const world = this.#world;
    const { node, process } = world.random.pick(this.machines.filter((machine) => machine.node)) ?? {};
    if (!node || !process) return Promise.resolve(false);
    return new Promise((resolve) => {
      const onExit = (): void => resolve(false);
      const onError = (error: unknown): boolean => {
        const status = error instanceof Refusal ? error.status : undefined;
        if (status === 404) world.fail("no stale answer", `${process.name} denies what is committed: ${String(error)}`);
        else if (status !== 503) world.fail("no internal error", `${process.name} answered ${String(error)}`);
        return false;
      };
      process.exitListeners.add(onExit);
      process.after(world.latencyMs(), async () => {
        resolve(await work(node.gateway, process).then(() => true, onError));
        process.exitListeners.delete(onExit);
      });
    });
  }

  #track(what: string, work: Promise<void>): void {
    this.pending.add(what);
    void work.then(() => this.pending.delete(what));
  }
}

function isRepeatable(job: Job): boolean {
  return job.isIdempotent || job.service === "flow";
}

function requestOf(job: Job): Request {
  const { service, handler, key, name, isIdempotent } = job;
  const input = Buffer.from(JSON.stringify(inputOf(job)));
  return { target: { service, handler, key }, input, headers: [], idempotencyKey: isIdempotent ? name : undefined };
}
