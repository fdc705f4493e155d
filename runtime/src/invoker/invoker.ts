import type { Logger } from "pino";
import type { Answer, PartitionCommand } from "../engine/decide.ts";
import type { Invocation, PartitionState } from "../engine/state.ts";
import { limits } from "../limits.ts";
import type { AttemptError, Endpoint } from "../protocol/attempt.ts";
import type { Handler, RetryPolicy } from "../protocol/handler.ts";
import type { Bytes, Notification } from "../protocol/journal.ts";
import type { Clock } from "../timers/clock.ts";
import { ActiveAttempt } from "./active-attempt.ts";

export interface Route {
  readonly handler: Handler;
  readonly endpoint: Pick<Endpoint, "start">;
}

/** Where attempts go, and what they are told of themselves. */
export interface Dispatch {
  /** The deployment that the invocation is pinned to, or else the latest with its handler; or why there is none. */
  route(invocation: Invocation): Route | { readonly error: AttemptError; readonly policy: RetryPolicy };
  awakeableStem(id: string): Bytes;
  randomSeed(invocation: Invocation): bigint;
}

export interface InvokerHost {
  readonly clock: Clock;
  readonly logger: Logger;
  readonly dispatch: Dispatch;
  execute<C extends PartitionCommand>(state: PartitionState, command: C): Answer<C["type"]>;
  whenDurable(callback: () => void): void;
  /** Runs work that may execute commands, and fails the owner if it throws. */
  guard(work: () => void): void;
}

/** One deployment's share of the invoker, so that a slow deployment holds up only its own invocations. */
interface Lane {
  busy: number;
  /** Invocations that wait for a place, from `next` on. */
  queue: (readonly [PartitionState, string])[];
  next: number;
}

/** Keeps one attempt going for each running invocation of an owner, within the bounds on attempts. */
export class Invoker {
  readonly host: InvokerHost;
  readonly #attempts = new Map<string, ActiveAttempt>();
  /** Attempts that only wait for a notification, longest first. They are the ones to suspend. */
  readonly #waiting = new Set<ActiveAttempt>();
  readonly #lanes = new Map<string, Lane>();

  constructor(host: InvokerHost) {
    this.host = host;
  }

  /** Does nothing if the invocation has an attempt, or no longer needs one. */
  start(state: PartitionState, id: string): void {
    const invocation = this.#attempts.has(id) ? undefined : state.invocations.get(id);
    if (invocation?.status !== "running") return;
    const route = this.host.dispatch.route(invocation);
    if ("error" in route) {
      const attempt = {
        ...route,
        startedAtMs: this.host.clock.nowMs(),
        seen: invocation.journalLength,
        byHandler: false,
      };
      this.host.execute(state, { type: "failAttempt", id, attempt });
      return;
    }
    const lane = this.#lane(route.handler.deploymentId);
    if (lane.busy >= limits.busyAttemptsMax) {
      lane.queue.push([state, id]);
      return;
    }
    lane.busy++;
    this.#attempts.set(id, new ActiveAttempt(this, state, invocation, route));
  }

  notify(id: string, index: number, notification: Notification): void {
    this.#attempts.get(id)?.notify(index, notification);
  }

  abort(id: string): void {
    this.#attempts.get(id)?.abort();
  }

  stop(): void {
    for (const attempt of this.#attempts.values()) attempt.abort();
  }

  onWaiting(attempt: ActiveAttempt): void {
    if (this.#waiting.has(attempt)) return;
    this.#waiting.add(attempt);
    this.#leaveLane(attempt);
    if (this.#waiting.size <= limits.waitingAttemptsMax) return;
    // A tenth at a time, because finding the start of a set costs as much as was deleted there.
    for (const oldest of [...this.#waiting].slice(0, Math.ceil(limits.waitingAttemptsMax / 10))) oldest.closeInput();
  }

  onBusy(attempt: ActiveAttempt): void {
    if (this.#waiting.delete(attempt)) this.#lane(attempt.deploymentId).busy++;
  }

  onClosed(attempt: ActiveAttempt): void {
    this.#attempts.delete(attempt.id);
    if (!this.#waiting.delete(attempt)) this.#leaveLane(attempt);
  }

  #leaveLane(attempt: ActiveAttempt): void {
    const lane = this.#lane(attempt.deploymentId);
    lane.busy--;
    // Later, since the attempt that leaves has yet to tell the engine why.
    if (lane.queue.length > 0) queueMicrotask(() => this.host.guard(() => this.#fill(lane)));
  }

  #fill(lane: Lane): void {
    while (lane.busy < limits.busyAttemptsMax) {
      const queued = lane.queue[lane.next];
      if (queued === undefined) break;
      lane.next++;
      this.start(...queued);
    }
    if (lane.next * 2 < lane.queue.length) return;
    lane.queue = lane.queue.slice(lane.next);
    lane.next = 0;
  }

  #lane(deploymentId: string): Lane {
    let lane = this.#lanes.get(deploymentId);
    if (lane === undefined) {
      lane = { busy: 0, queue: [], next: 0 };
      this.#lanes.set(deploymentId, lane);
    }
    return lane;
  }
}
