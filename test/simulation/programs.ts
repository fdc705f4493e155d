/** Random programs. They cannot deadlock, since one that holds a key waits only for higher keys. */
import type { Plan } from "./plan.ts";
import type { Random } from "./random.ts";

/** One invocation that is to happen. Its name is its input, by which the model knows it in the log. */
export interface Job {
  readonly name: string;
  readonly service: "worker" | "account" | "flow";
  /** `run` holds the key's lock, if there is a key; `assist` is shared. */
  readonly handler: "run" | "assist";
  readonly key: string;
  readonly operations: readonly Operation[];
  readonly delayMs: number;
  readonly isIdempotent: boolean;
  readonly mayBeCancelled: boolean;
  readonly paddingBytes: number;
  /** The job that the same sender sent to the same key before. */
  follows?: Job;
}

export type Operation = { readonly name: string } & (
  | { readonly type: "write" | "awakeableFromOutside" | "waitForever" }
  | { readonly type: "step"; readonly durationMs: number; readonly failures: number }
  | { readonly type: "sleep" | "race"; readonly durationMs: number }
  | { readonly type: "call" | "send" | "attach" | "awakeable" | "promise"; readonly job: Job }
  | { readonly type: "all" | "cancel"; readonly job: Job; readonly durationMs: number }
  | { readonly type: "resolveAwakeable" | "resolvePromise"; readonly value: string }
);

export interface Place {
  readonly depth: number;
  /** The lowest account that the job may lock. */
  readonly lowestKey: number;
  /** Only a job that is certain to be cancelled may wait for ever. */
  readonly cancellation: "never" | "perhaps" | "certain";
  readonly delayMs?: number;
  readonly isIdempotent?: boolean;
  /** The account that it must be for. */
  readonly key?: number;
}

const simpleTypes = ["write", "write", "step", "step", "sleep", "race", "awakeableFromOutside"] as const;
const allTypes = [...simpleTypes, "call", "call", "send", "send", "attach", "all", "cancel", "awakeable"] as const;

export function isWriter({ service, handler }: Job): boolean {
  return service === "account" && handler === "run";
}

export class Programs {
  readonly jobs = new Map<string, Job>();
  readonly #random: Random;
  readonly #plan: Plan;

  constructor(random: Random, plan: Plan) {
    this.#random = random;
    this.#plan = plan;
  }

  draw(name: string, place: Place): Job {
    const random = this.#random;
    const { keyCount } = this.#plan;
    const mayLock = place.lowestKey < keyCount;
    const kind = place.key === undefined ? random.pick(["lock", "lock", "lock", "shared", "worker", "flow"]) : "lock";
    const locks = kind === "lock" && mayLock;
    const account = place.key ?? random.between(locks ? place.lowestKey : 0, keyCount - 1);
    const service = kind === "worker" || kind === "flow" ? kind : "account";
    const operations: Operation[] = [];
    const job = this.#add({
      name,
      service,
      handler: service === "account" && !locks ? "assist" : "run",
      key: { worker: "", flow: name, account: `k${account}` }[service],
      operations,
      delayMs: place.delayMs ?? 0,
      isIdempotent: service !== "flow" && (place.isIdempotent ?? random.chance(0.3)),
      mayBeCancelled: place.cancellation !== "never",
      paddingBytes: random.chance(0.02) ? 5000 : 0,
    });
    const lowestKey = locks ? account + 1 : place.lowestKey;
    const inside: Place = { depth: place.depth + 1, lowestKey, cancellation: place.cancellation };
    for (let left = random.between(1, Math.max(1, 3 - place.depth)); left > 0; left--) {
      operations.push(...this.#operations(`${name}.${operations.length}`, job, inside));
    }
    if (locks) operations.push({ name: `${name}.end`, type: "write" });
    if (place.cancellation === "certain" && random.chance(0.5)) operations.push({ name, type: "waitForever" });
    const lastTo = new Map<string, Job>();
    for (const operation of operations) {
      if (!("job" in operation) || !isWriter(operation.job) || operation.job.delayMs > 0) continue;
      operation.job.follows = lastTo.get(operation.job.key);
      lastTo.set(operation.job.key, operation.job);
    }
    return job;
  }

  durationMs(): number {
    return this.#random.between(1, this.#random.pick([10, 100, 100, 100, 400, 400, 1500]));
  }

  #operations(name: string, job: Job, inside: Place): Operation[] {
    const random = this.#random;
    const type = random.pick(inside.depth > 2 || (inside.depth > 1 && random.chance(0.6)) ? simpleTypes : allTypes);
    const apart: Place = { depth: inside.depth, lowestKey: 0, cancellation: "never" };
    switch (type) {
      case "write":
        if (isWriter(job)) return [{ name, type }];
        if (job.service !== "flow") return [];
        return [{ name, type: "promise", job: this.#assistant(name, "flow", job.key, "resolvePromise") }];
      case "awakeableFromOutside":
        return [{ name, type }];
      case "step":
        return [{ name, type, durationMs: random.pick([0, 5, 80]), failures: random.pick([0, 0, 0, 1, 2]) }];
      case "sleep":
        return [{ name, type, durationMs: this.durationMs() }];
      case "race":
        return [{ name, type, durationMs: random.between(1, 40) }];
      case "call":
        return [{ name, type, job: this.draw(name, inside) }];
      case "all":
        return [{ name, type, job: this.draw(name, inside), durationMs: this.durationMs() }];
      case "attach":
        return [{ name, type, job: this.draw(name, { ...inside, cancellation: "never", isIdempotent: true }) }];
      case "awakeable":
        return [{ name, type, job: this.#assistant(name, "account", `k${random.between(0, 3)}`, "resolveAwakeable") }];
      case "cancel": {
        const cancellation = job.mayBeCancelled ? "perhaps" : "certain";
        return [{ name, type, job: this.draw(name, { ...apart, cancellation }), durationMs: random.pick([0, 5, 60]) }];
      }
      case "send": {
        if (random.chance(0.4)) return [{ name, type, job: this.draw(name, { ...apart, delayMs: this.durationMs() }) }];
        const place = { ...apart, depth: 2, key: random.between(0, this.#plan.keyCount - 1) };
        return [`${name}a`, `${name}b`].map((each) => ({ name: each, type, job: this.draw(each, place) }));
      }
    }
  }

  #assistant(name: string, service: Job["service"], key: string, type: "resolveAwakeable" | "resolvePromise"): Job {
    const plain = { delayMs: 0, isIdempotent: false, mayBeCancelled: false, paddingBytes: 0 };
    return this.#add({ ...plain, name, service, key, handler: "assist", operations: [{ name, type, value: name }] });
  }

  #add(job: Job): Job {
    this.jobs.set(job.name, job);
    return job;
  }
}
