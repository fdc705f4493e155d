import type { AttemptStart } from "../protocol/attempt.ts";
import type { Bytes, Command } from "../protocol/journal.ts";
import { Answer } from "./answers.ts";
import type { Future } from "./future.ts";
import type { Scheduler } from "./scheduler.ts";
import type { Serde } from "./shared-types.ts";

type Read = Extract<Command, { type: "getState" | "getLazyState" }>;
type KeysRead = Extract<Command, { type: "getStateKeys" | "getLazyStateKeys" }>;

/** An object's state: what the attempt started with, under what it has changed. In replay the journal overrules both. */
export class State {
  readonly #scheduler: Scheduler;
  #base: ReadonlyMap<string, Bytes>;
  #partial: boolean;
  /** Null marks a cleared key. */
  readonly #changes = new Map<string, Bytes | null>();

  constructor(scheduler: Scheduler, start: AttemptStart) {
    this.#scheduler = scheduler;
    this.#base = start.state;
    this.#partial = start.partialState;
  }

  get<T>(key: string, serde: Serde<T>): Future<T | null> {
    const scheduler = this.#scheduler;
    const { journal } = scheduler;
    const value = this.#changes.has(key) ? this.#changes.get(key) : this.#base.get(key);
    const read = journal.record<Read>(
      value === undefined && this.#partial
        ? { type: "getLazyState", key, completionId: journal.nextCompletionId }
        : { type: "getState", key, value: value ?? null },
    );
    const answer =
      read.type === "getState" ? new Answer(scheduler, serde, read.value) : scheduler.completion(read, serde);
    answer.absent = null;
    return answer;
  }

  keys(): Future<string[]> {
    const scheduler = this.#scheduler;
    const { journal } = scheduler;
    const read = journal.record<KeysRead>(
      this.#partial
        ? { type: "getLazyStateKeys", completionId: journal.nextCompletionId }
        : { type: "getStateKeys", keys: this.#knownKeys() },
    );
    if (read.type === "getLazyStateKeys") return scheduler.completion(read);
    return new Answer<string[]>(scheduler, undefined, read.keys);
  }

  set(key: string, value: Bytes): void {
    this.#scheduler.journal.record({ type: "setState", key, value });
    this.#changes.set(key, value);
  }

  clear(key: string): void {
    this.#scheduler.journal.record({ type: "clearState", key });
    this.#changes.set(key, null);
  }

  clearAll(): void {
    this.#scheduler.journal.record({ type: "clearAllState" });
    this.#base = new Map();
    this.#partial = false;
    this.#changes.clear();
  }

  #knownKeys(): string[] {
    const keys = new Set([...this.#base.keys(), ...this.#changes.keys()]);
    return [...keys].filter((key) => this.#changes.get(key) !== null).sort();
  }
}
