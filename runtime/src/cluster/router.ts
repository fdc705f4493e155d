import { limits } from "../limits.ts";
import {
  type Ask,
  type AskType,
  NotOwner,
  type Partitions,
  type Reply,
  Unavailable,
  type Wait,
} from "../partition/asks.ts";
import { outsideBytes, stallRefusal } from "../partition/intake.ts";
import { Refusal } from "../protocol/refusal.ts";
import type { Clock } from "../timers/clock.ts";

/** One try at the node that should own the partition now. */
export type Deliver = (partition: number, ask: Ask, wait: Wait) => Promise<unknown>;

/** The asks that may be sent again when nobody knows whether they took effect. `call` and `submit` have a rule below. */
const repeatable: ReadonlySet<AskType> = new Set<AskType>([
  "attach",
  "lookUp",
  "rows",
  "scan",
  "object",
  "awaitChange",
  "awaiting",
  "receive",
  "ingest",
  "saveProgress",
  "chooseStarts",
  "forgetSubscription",
  // An awakeable keeps its first value.
  "notify",
]);

const retryDelayMs = 50;

/** A try that lasted this long had reached an owner, so its failure is a new one. */
const servedForMsMin = 5000;

/** Allows for clocks that differ, and for a request's time on its way. */
const retentionMarginMs = 30_000;

/** Carries asks through a change of owner, by sending them again where that cannot make anything happen twice. */
export class Router implements Partitions {
  readonly #deliver: Deliver;
  readonly #clock: Clock;
  readonly #name: string;
  #requests = 0;
  /** What ingress has under way here, apart from asks with a `Wait`, which end when their callers hang up. */
  #heldAsks = 0;
  #heldBytes = 0;
  /** All who wait to try again share one timer. */
  #nextTry: Promise<void> | undefined;
  #stopped = false;

  /** No other router, now or after a restart, may have the same `name`. */
  constructor(deliver: Deliver, clock: Clock, name: string) {
    this.#deliver = deliver;
    this.#clock = clock;
    this.#name = name;
  }

  ask<A extends Ask>(partition: number, ask: A, wait?: Wait): Promise<Reply<A["type"]>> {
    const bytes = wait ? undefined : outsideBytes(ask);
    if (bytes === undefined) return this.#carry(partition, ask, wait);
    const refusal = stallRefusal("for an owner", this.#heldAsks, this.#heldBytes);
    if (refusal) return Promise.reject(refusal);
    this.#heldAsks++;
    this.#heldBytes += bytes;
    return this.#carry(partition, ask).finally(() => {
      this.#heldAsks--;
      this.#heldBytes -= bytes;
    });
  }

  async #carry<A extends Ask>(partition: number, original: A, wait?: Wait): Promise<Reply<A["type"]>> {
    const sentAtMs = this.#clock.nowMs();
    const inner: Wait = {};
    let isAbandoned = false;
    if (wait) {
      wait.abandon = () => {
        isAbandoned = true;
        inner.abandon?.();
      };
    }
    const first = this.#stamped(original);
    let inDoubt: Unavailable | undefined;
    let failingSinceMs: number | undefined;
    for (;;) {
      const triedAtMs = this.#clock.nowMs();
      const ask = inDoubt ? (repeatOf(first, triedAtMs - sentAtMs) ?? fail(inDoubt)) : first;
      try {
        const reply = await this.#deliver(partition, ask, inner);
        if (ask === first || reply !== undefined) return reply as Reply<A["type"]>;
      } catch (error) {
        if (!(error instanceof Unavailable)) {
          // A refusal promises that the request had no effect, which an earlier try may have had.
          if (inDoubt && error instanceof Refusal) fail(inDoubt);
          throw error;
        }
        const nowMs = this.#clock.nowMs();
        // A call may wait for days, and through many failovers: each has its own patience.
        if (failingSinceMs === undefined || nowMs - triedAtMs > servedForMsMin) failingSinceMs = nowMs;
        if (!(error instanceof NotOwner)) inDoubt = error;
        if (this.#stopped || isAbandoned || nowMs - failingSinceMs > limits.failoverWaitMsMax) {
          throw inDoubt ? new Unavailable(error.message) : error;
        }
        await this.#pause();
        // No try was under way to hear of it, and the next one would wait for nobody.
        if (isAbandoned) throw inDoubt ?? error;
        continue;
      }
      // The invocation was never accepted, or it has finished and been forgotten.
      fail(inDoubt);
    }
  }

  stop(): void {
    this.#stopped = true;
  }

  #stamped(ask: Ask): Ask {
    if ((ask.type !== "call" && ask.type !== "submit") || ask.admission.source.by !== "ingress") return ask;
    const source = { by: "ingress", requestId: `${this.#name}.${(this.#requests++).toString(36)}` } as const;
    return { type: ask.type, admission: { ...ask.admission, source } };
  }

  #pause(): Promise<void> {
    this.#nextTry ??= new Promise((resolve) => {
      this.#clock.after(retryDelayMs, () => {
        this.#nextTry = undefined;
        resolve();
      });
    });
    return this.#nextTry;
  }
}

/**
 * A second submission is known as a repeat only while the first is retained. When that is no longer certain, a call
 * can still attach to its invocation, but nothing may submit it again.
 */
function repeatOf(ask: Ask, ageMs: number): Ask | undefined {
  if (ask.type !== "call" && ask.type !== "submit") return repeatable.has(ask.type) ? ask : undefined;
  if (ageMs + retentionMarginMs < ask.admission.retentionMs) return ask;
  return ask.type === "call" ? { type: "attach", id: ask.admission.id } : undefined;
}

function fail(error: Unavailable | undefined): never {
  throw new Unavailable(`${error?.message}, and whether the request took effect is unknown`);
}
