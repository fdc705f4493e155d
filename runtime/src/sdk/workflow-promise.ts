import type { Outcome } from "../protocol/journal.ts";
import type { DurablePromise } from "./context-types.ts";
import { toFailure } from "./errors.ts";
import type { Execution } from "./execution.ts";
import type { Future } from "./future.ts";
import type { Serde } from "./shared-types.ts";

/** A workflow's named promise. Each use is a command of its own; merely naming it records nothing. */
export class WorkflowPromise<T> implements DurablePromise<T> {
  readonly #execution: Execution;
  readonly #key: string;
  readonly #serde: Serde<T>;

  constructor(execution: Execution, key: string, serde: Serde<T>) {
    this.#execution = execution;
    this.#key = key;
    this.#serde = serde;
  }

  get [Symbol.toStringTag](): string {
    return "DurablePromise";
  }

  get(): Future<T> {
    return this.#read("getPromise");
  }

  peek(): Future<T | undefined> {
    return this.#read("peekPromise");
  }

  resolve(value?: T): Future<void> {
    return this.#complete(this.#execution.encode(this.#serde, value as T));
  }

  reject(message: string): Future<void> {
    return this.#complete(toFailure(message));
  }

  // biome-ignore lint/suspicious/noThenProperty: awaiting the promise is its main use
  then<A = T, B = never>(
    onFulfilled?: ((value: T) => A | PromiseLike<A>) | null,
    onRejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return this.get().then(onFulfilled, onRejected);
  }

  catch<B = never>(onRejected?: ((reason: unknown) => B | PromiseLike<B>) | null): Promise<T | B> {
    return this.get().catch(onRejected);
  }

  finally(onFinally?: (() => void) | null): Promise<T> {
    return this.get().finally(onFinally);
  }

  #read(type: "getPromise" | "peekPromise"): Future<T> {
    const { journal, scheduler } = this.#execution;
    const command = journal.record({ type, key: this.#key, completionId: journal.nextCompletionId });
    return scheduler.completion(command, this.#serde);
  }

  #complete(result: Outcome): Future<void> {
    const { journal, scheduler } = this.#execution;
    const completionId = journal.nextCompletionId;
    return scheduler.completion(journal.record({ type: "completePromise", key: this.#key, result, completionId }));
  }
}
