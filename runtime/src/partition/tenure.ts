import { type Ask, type Partitions, type Reply, Unavailable, type Wait } from "./asks.ts";
import { Owner, type OwnerOptions } from "./owner.ts";

const recoveryDelayMsMin = 50;
const recoveryDelayMsMax = 2000;

/** Keeps a log owned: when an owner fails, say on a full disk, it recovers another until one lasts. */
export class Tenure implements Partitions {
  readonly #options: OwnerOptions;
  #owner: Owner;
  #failure: unknown;
  #stopped = false;
  #interruptDelay: (() => void) | undefined;
  readonly #kept: Promise<void>;

  /** A failure of the first recovery is the caller's to report: waiting would not mend a damaged log. */
  static async start(options: OwnerOptions): Promise<Tenure> {
    return new Tenure(options, await Owner.start(options));
  }

  private constructor(options: OwnerOptions, owner: Owner) {
    this.#options = options;
    this.#owner = owner;
    this.#kept = this.#keep();
  }

  /** The owner, while there is one that serves. */
  get owner(): Owner | undefined {
    return this.#owner.isServing ? this.#owner : undefined;
  }

  ask<A extends Ask>(partition: number, ask: A, wait?: Wait): Promise<Reply<A["type"]>> {
    if (this.#owner.isServing) return this.#owner.ask(partition, ask, wait);
    const cause = this.#stopped ? "the runtime is stopping" : `it is recovering from: ${messageOf(this.#failure)}`;
    return Promise.reject(new Unavailable(`partition ${partition} cannot serve, because ${cause}`));
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    this.#interruptDelay?.();
    await Promise.all([this.#owner.stop(), this.#kept]);
  }

  async #keep(): Promise<void> {
    const { clock, logger } = this.#options;
    let delayMs = recoveryDelayMsMin;
    while (!this.#stopped) {
      const servingFromMs = clock.nowMs();
      if (this.#owner.isServing) this.#failure = await this.#owner.ended;
      if (this.#stopped) break;
      if (clock.nowMs() - servingFromMs > recoveryDelayMsMax) delayMs = recoveryDelayMsMin;
      logger.error({ err: this.#failure }, `Storage failed, recovering in ${delayMs} ms: ${messageOf(this.#failure)}`);
      await this.#delay(delayMs);
      delayMs = Math.min(recoveryDelayMsMax, delayMs * 2);
      try {
        if (!this.#stopped) this.#owner = await Owner.start(this.#options);
      } catch (error) {
        this.#failure = error;
      }
    }
    await this.#owner.stop();
  }

  #delay(delayMs: number): Promise<void> {
    return new Promise((resolve) => {
      const cancel = this.#options.clock.after(delayMs, resolve);
      this.#interruptDelay = () => {
        cancel();
        resolve();
      };
    });
  }
}

function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
