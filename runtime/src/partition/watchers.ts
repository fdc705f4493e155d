import type { Event } from "../engine/events.ts";
import { horizonOf } from "../engine/evolve-history.ts";
import { isStateWrite } from "../engine/evolve-object.ts";
import { objectKey } from "../engine/keys.ts";
import type { PartitionState } from "../engine/state.ts";
import type { Ask, Wait } from "./asks.ts";

/** Who waits for which object's next change. This is not stored: a watcher that is cut off asks again. */
export class Watchers<Watcher> {
  readonly #waiting = new Map<string, Set<Watcher>>();
  readonly #wake: (watcher: Watcher) => void;

  constructor(wake: (watcher: Watcher) => void) {
    this.#wake = wake;
  }

  add(state: PartitionState, { object, after }: Ask<"awaitChange">, watcher: Watcher, wait?: Wait): void {
    const row = state.objects.get(object);
    if (Math.max(row?.history?.lastSequence ?? 0, horizonOf(state, object, row).sequence) > after) {
      this.#wake(watcher);
      return;
    }
    const watchers = this.#waiting.get(object) ?? new Set();
    this.#waiting.set(object, watchers.add(watcher));
    if (wait === undefined) return;
    wait.abandon = () => {
      watchers.delete(watcher);
      if (watchers.size === 0 && this.#waiting.get(object) === watchers) this.#waiting.delete(object);
    };
  }

  onEvents(state: PartitionState, events: readonly Event[]): void {
    if (this.#waiting.size === 0) return;
    for (const event of events) {
      const object = objectChangedBy(state, event);
      const watchers = object === undefined ? undefined : this.#waiting.get(object);
      if (object === undefined || watchers === undefined) continue;
      this.#waiting.delete(object);
      for (const watcher of watchers) this.#wake(watcher);
    }
  }

  takeAll(): Watcher[] {
    const all = [...this.#waiting.values()].flatMap((watchers) => [...watchers]);
    this.#waiting.clear();
    return all;
  }
}

function objectChangedBy(state: PartitionState, event: Event): string | undefined {
  if (event.type === "stateReplaced" || event.type === "valueEdited") return event.object;
  if (event.type !== "recorded" || !isStateWrite(event.entry)) return undefined;
  const invocation = state.invocations.get(event.id);
  return invocation && objectKey(invocation.target);
}
