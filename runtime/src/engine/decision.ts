import type { Notification, Outcome } from "../protocol/journal.ts";
import { count } from "./counters.ts";
import type { Environment } from "./environment.ts";
import type { Event } from "./events.ts";
import { evolve } from "./evolve.ts";
import { counter, timerKey } from "./keys.ts";
import type { FailedAttempt } from "./retries.ts";
import { slotOfId } from "./routing.ts";
import type { Invocation, Message, PartitionState, Timer } from "./state.ts";

export interface Finished {
  readonly invocationId: string;
  readonly service: string;
  readonly handler: string;
  readonly outcome: Outcome;
  /** When the runtime forgets the outcome. */
  readonly expiresAtMs: number;
}

/** What the partition's host must do. None is needed for safety: after a crash the rows give them all again. */
export type Effect =
  | { readonly type: "startAttempt"; readonly id: string }
  | { readonly type: "stopAttempt"; readonly id: string }
  | { readonly type: "suspendIfBlocked"; readonly id: string }
  | { readonly type: "notify"; readonly id: string; readonly index: number; readonly notification: Notification }
  | { readonly type: "answer"; readonly finished: Finished }
  | { readonly type: "armTimer"; readonly key: string }
  | { readonly type: "disarmTimer"; readonly key: string }
  | { readonly type: "relay"; readonly to: number };

/** Watches decisions, and changes nothing. It sees the rows as they are before each event, which may delete them. */
export interface Observer {
  beforeEvent(state: PartitionState, event: Event, nowMs: number): void;
  onAttemptFailed(invocation: Invocation, attempt: FailedAttempt, nowMs: number): void;
}

/**
 * Gathers the events and effects of one command. Each event is evolved as it is emitted, so that the next rule
 * sees its result: one command can finish an invocation, pass its lock on and answer its caller.
 */
export class Decision {
  readonly state: PartitionState;
  readonly environment: Environment;
  readonly nowMs: number;
  readonly observer: Observer | undefined;
  readonly events: Event[] = [];
  readonly effects: Effect[] = [];
  /** Messages for this partition, which are handled in order before the command ends. */
  readonly local: Message[] = [];

  constructor(state: PartitionState, environment: Environment, nowMs: number, observer?: Observer) {
    this.state = state;
    this.environment = environment;
    this.nowMs = nowMs;
    this.observer = observer;
  }

  emit(event: Event): void {
    this.events.push(event);
    this.observer?.beforeEvent(this.state, event, this.nowMs);
    evolve(this.state, event);
  }

  post(message: Message): void {
    const id = message.type === "invoke" ? message.admission.id : message.id;
    const to = slotOfId(id) % this.environment.partitionCount;
    if (to === this.state.partition) {
      this.local.push(message);
      return;
    }
    this.emit({ type: "messageQueued", to, message });
    this.effects.push({ type: "relay", to });
  }

  setTimer(dueMs: number, timer: Timer): string {
    const key = timerKey(dueMs > 0 ? Math.ceil(dueMs) : 0, count(this.state, counter.timers));
    this.emit({ type: "timerSet", key, timer });
    this.effects.push({ type: "armTimer", key });
    return key;
  }

  /** Does nothing for a timer that has fired. */
  removeTimer(key: string | undefined): void {
    if (key === undefined || this.state.timers.get(key) === undefined) return;
    this.emit({ type: "timerRemoved", key });
    this.effects.push({ type: "disarmTimer", key });
  }
}
