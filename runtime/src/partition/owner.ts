/**
 * The loop that joins engine, log, store, timers and invoker, for the partitions that share one log.
 *
 * Events are applied in memory at once, and appended behind. So whatever leaves the process must first wait for
 * `committer.whenDurable`: a reply, a read, the body of a `ctx.run`, a frame to a deployment, a message to another
 * log. The store is written only behind the log, and the log is trimmed only behind the store. After any failure an
 * owner is finished, memory and all, and a new one recovers from the store and the log.
 */

import type { Logger } from "pino";
import { count } from "../engine/counters.ts";
import { type Answer, decide, type PartitionCommand } from "../engine/decide.ts";
import type { Effect } from "../engine/decision.ts";
import type { Environment, Subscriber } from "../engine/environment.ts";
import { counter } from "../engine/keys.ts";
import type { PartitionState } from "../engine/state.ts";
import { prefixRange, tablePrefix } from "../format/store-keys.ts";
import { type Dispatch, Invoker } from "../invoker/invoker.ts";
import type { Log } from "../log/log.ts";
import type { Awaiting, Request } from "../protocol/journal.ts";
import type { Store } from "../store/store.ts";
import { OwnerObserver, type Telemetry } from "../telemetry/observer.ts";
import type { Clock } from "../timers/clock.ts";
import { TimerSchedule } from "../timers/timer-schedule.ts";
import { Answers } from "./answers.ts";
import { type Ask, type EncodedRow, NotOwner, type Partitions, type Reply, Unavailable, type Wait } from "./asks.ts";
import { Checkpointer, checkpointPosition } from "./checkpointer.ts";
import { Committer } from "./committer.ts";
import { Culprits } from "./culprits.ts";
import { OutboxRelay } from "./outbox-relay.ts";
import { type Recovered, recover } from "./recovery.ts";

export interface OwnerOptions {
  readonly partitions: readonly number[];
  readonly log: Log;
  readonly store: Store;
  readonly clock: Clock;
  readonly logger: Logger;
  readonly environment: Environment;
  readonly dispatch: Dispatch;
  readonly telemetry?: Telemetry;
  /** The way to the partitions of other logs. */
  readonly others: Partitions;
  /** Whether another node could take the log over at any moment. */
  readonly contested?: boolean;
}

export interface Progress {
  readonly position: number;
  readonly checkpointPosition: number;
  /** Messages that other partitions have not yet acknowledged. */
  readonly outboxMessages: number;
}

interface Hosted {
  readonly state: PartitionState;
  readonly timers: TimerSchedule;
  readonly relay: OutboxRelay;
}

export class Owner implements Partitions {
  readonly committer: Committer;
  readonly checkpointer: Checkpointer;
  /** Resolves when the owner has let go of the log and the store, with the error if one ended it. */
  readonly ended: Promise<unknown>;
  isServing = true;
  /** The first error, if one has ended the owner. */
  failure: unknown;
  readonly #culprits: Culprits;
  readonly #options: OwnerOptions;
  readonly #hosted = new Map<number, Hosted>();
  readonly #invoker: Invoker;
  readonly #observer: OwnerObserver | undefined;
  readonly #answers = new Answers(this);
  readonly #effects: (readonly [PartitionState, readonly Effect[]])[] = [];
  #paced: (() => void)[] = [];
  #hasFlushed = false;
  #resolveEnded: (error: unknown) => void = () => {};

  static async start(options: OwnerOptions, culprits = new Culprits()): Promise<Owner> {
    const owner = new Owner(options, culprits, await recover(options.log, options.store, options.partitions));
    for (const hosted of owner.#hosted.values()) owner.#resume(hosted).catch(owner.onFailure);
    owner.onCatalogChanged();
    return owner;
  }

  private constructor(options: OwnerOptions, culprits: Culprits, { cache, states, position }: Recovered) {
    const { log, clock, partitions, logger, dispatch } = options;
    const { onFailure } = this;
    this.#options = options;
    this.#culprits = culprits;
    this.#observer = options.telemetry && new OwnerObserver(options.telemetry);
    this.ended = new Promise((resolve) => {
      this.#resolveEnded = resolve;
    });
    const onSealed = (bytes: number): void => {
      this.checkpointer.onSealed(bytes);
      this.#releasePaced();
    };
    const onUnencodable = culprits.blameUnencodable.bind(culprits);
    const onCommitted = options.telemetry?.counters.onCommitted.bind(options.telemetry.counters);
    this.committer = new Committer({ log, clock, onSealed, onCommitted, onUnencodable, onFailure }, position);
    this.checkpointer = new Checkpointer({ partitions, log, clock, cache, committer: this.committer, onFailure });
    this.#invoker = new Invoker({
      clock,
      logger,
      dispatch: culprits.pausing(dispatch, (callback) => this.committer.whenDurable(callback)),
      execute: (state, command) => this.#executeForAttempt(state, command),
      whenDurable: (callback) => this.committer.whenDurable(callback),
      guard: (work) => this.#guard(work),
    });
    for (const [partition, state] of states) this.#hosted.set(partition, this.#host(state));
  }

  ask<A extends Ask>(partition: number, ask: A, wait?: Wait): Promise<Reply<A["type"]>> {
    const hosted = this.isServing ? this.#hosted.get(partition) : undefined;
    if (hosted === undefined) return Promise.reject(new NotOwner(`partition ${partition} is not served here`));
    return this.#answers.ask(hosted.state, ask, wait) as Promise<Reply<A["type"]>>;
  }

  /** The answer is not yet durable. If this throws, the rows may be half changed, and the owner must fail. */
  execute<C extends PartitionCommand>(state: PartitionState, command: C): Answer<C["type"]> {
    if (!this.isServing) throw new Unavailable(`partition ${state.partition} is not served here`);
    const { events, effects, answer } = decide(
      state,
      command,
      this.#options.environment,
      this.#options.clock.nowMs(),
      this.#observer,
    );
    this.committer.add(state.partition, events);
    this.#observer?.exportWhenDurable(this.committer);
    if (events.length === 0) this.checkpointer.poke();
    this.#answers.watchers.onEvents(state, events);
    // An effect may execute another command, whose effects then wait their turn in the loop that is running.
    if (effects.length > 0 && this.#effects.push([state, effects]) === 1) {
      for (const [source, list] of this.#effects) for (const effect of list) this.#perform(source, effect);
      this.#effects.length = 0;
    }
    return answer;
  }

  #executeForAttempt<C extends PartitionCommand>(state: PartitionState, command: C): Answer<C["type"]> {
    try {
      return this.execute(state, command);
    } catch (error) {
      if ("id" in command) this.#culprits.blame(command.id, error);
      throw error;
    }
  }

  /** Rows of the checkpoint, a page at a time, with their keys in the table. */
  async *scan({ partition }: PartitionState, ask: Omit<Ask<"scan">, "type">): AsyncIterable<readonly EncodedRow[]> {
    // A scan that began under an earlier owner must not go on in a checkpoint that lacks what was replayed.
    if (ask.fresh || !this.#hasFlushed) await this.checkpointer.flush();
    this.#hasFlushed = true;
    const prefix = tablePrefix(partition, ask.table);
    const before = ask.before === undefined ? prefixRange(prefix).before : prefix + ask.before;
    for await (const page of this.#options.store.scan({ from: prefix + ask.from, before })) {
      yield page.map(([key, value]) => [key.slice(prefix.length), value]);
    }
  }

  /**
   * Only an append can show that a contested log is still ours. So even an ask that changes nothing is answered
   * after one: a deposed owner must not say that an invocation is unknown, and drop the signal meant for it.
   */
  confirmOwnership(): void {
    if (this.#options.contested) this.committer.requireAppend();
  }

  awaitingOf(id: string): Awaiting | undefined {
    return this.#invoker.awaitingOf(id);
  }

  lineLengthFor(request: Request): number {
    if (!this.#invoker.hasHadLine) return 0;
    const handler = this.#options.environment.deployed.handler(request.target.service, request.target.handler);
    return handler ? this.#invoker.lineLengthFor(request, handler.deploymentId) : 0;
  }

  progress(partition: number): Progress {
    const { store, environment } = this.#options;
    const { state } = this.#hosted.get(partition) as Hosted;
    let outboxMessages = 0;
    for (let to = 0; to < environment.partitionCount; to++) {
      outboxMessages += count(state, counter.outboxEnd(to)) - count(state, counter.outboxFirst(to));
    }
    return {
      position: this.committer.position,
      checkpointPosition: checkpointPosition(store, partition),
      outboxMessages,
    };
  }

  /** To be called when what is deployed, subscribed or limited has changed. */
  onCatalogChanged(): void {
    this.#invoker.reconsiderLimits();
    for (const subscriber of this.#options.environment.deployed.subscribers()) this.#catchUp(subscriber);
  }

  /** Hands a subscription the records that were published before it could take them. */
  #catchUp(subscriber: Subscriber): void {
    for (const { state } of this.#hosted.values()) {
      const feed = (): void => {
        if (this.execute(state, { type: "feed", subscriber })) this.#options.clock.soon(() => this.#pace(feed));
      };
      this.#pace(feed);
    }
  }

  /** Stops all work, and commits and checkpoints what has been done, so that the next start has nothing to replay. */
  async stop(): Promise<void> {
    if (this.isServing) {
      this.#halt();
      const failure = await this.checkpointer.flush().catch((error: unknown) => error);
      await this.#end(failure);
    }
    await this.ended;
  }

  readonly onFailure = (error: unknown): void => {
    this.failure ??= error;
    if (this.isServing) this.#halt();
    void this.#end(error);
  };

  #halt(): void {
    this.isServing = false;
    this.#invoker.stop();
    this.#answers.stop();
    for (const { timers, relay } of this.#hosted.values()) {
      timers.stop();
      relay.stop();
    }
  }

  async #end(error: unknown): Promise<void> {
    await Promise.all([this.committer.abandon(), this.checkpointer.stop()]);
    this.#resolveEnded(this.failure ?? error);
  }

  #perform(state: PartitionState, effect: Effect): void {
    const hosted = this.#hosted.get(state.partition) as Hosted;
    switch (effect.type) {
      case "startAttempt":
        this.#pace(() => this.#invoker.start(state, effect.id));
        break;
      case "notify":
        this.#pace(() => this.#invoker.notify(effect.id, effect.index, effect.notification));
        break;
      case "stopAttempt":
        this.#invoker.abort(effect.id);
        break;
      case "suspendIfBlocked":
        this.#pace(() => this.#invoker.suspendIfBlocked(state, effect.id));
        break;
      case "answer":
        this.#answers.onFinished(effect.finished);
        break;
      case "armTimer":
        hosted.timers.add(effect.key);
        break;
      case "disarmTimer":
        hosted.timers.remove(effect.key);
        break;
      case "relay":
        hosted.relay.relay(effect.to);
        break;
    }
  }

  /**
   * Handlers in process feed each other through promises alone, and could keep the commit and all input waiting
   * for ever. So when the batch is full, or the store is behind, work that makes more events waits, in order.
   */
  #pace(work: () => void): void {
    const mustWait = this.committer.isFull || this.checkpointer.isBehind;
    if (this.#paced.length === 0 && !mustWait) this.#guard(work);
    else if (this.#paced.push(work) === 1 && this.committer.isEmpty) this.#releaseAfterCheckpoint();
  }

  #releasePaced(): void {
    if (this.#paced.length === 0) return;
    if (this.checkpointer.isBehind) {
      this.#releaseAfterCheckpoint();
      return;
    }
    // Work that is added meanwhile joins the end of this same list.
    for (const work of this.#paced) this.#guard(work);
    this.#paced = [];
  }

  #releaseAfterCheckpoint(): void {
    this.checkpointer.flush().then(
      () => this.#releasePaced(),
      () => {},
    );
  }

  #guard(work: () => void): void {
    if (!this.isServing) return;
    try {
      work();
    } catch (error) {
      this.onFailure(error);
    }
  }

  #host(state: PartitionState): Hosted {
    const { clock, others } = this.#options;
    const timers = new TimerSchedule({
      clock,
      keys: (from, before) => this.#keys(state, { table: "timers", from, before, fresh: true }),
      fire: (key) => {
        const before = this.committer.events;
        this.execute(state, { type: "fireTimer", key });
        return this.committer.events - before;
      },
      whenDurable: (callback) => this.committer.whenDurable(callback),
      pace: (callback) => this.#pace(callback),
      onFailure: (error) => this.isServing && this.onFailure(error),
    });
    const relay = new OutboxRelay(state, {
      clock,
      deliverHere: (to, delivery) => {
        const receiver = this.#hosted.get(to);
        return receiver && this.execute(receiver.state, delivery);
      },
      deliverElsewhere: (to, delivery) => others.ask(to, delivery),
      acknowledge: (to, end) => this.execute(state, { type: "acknowledge", to, end }),
      whenDurable: (callback) => this.committer.whenDurable(callback),
      guard: (work) => this.#guard(work),
    });
    return { state, timers, relay };
  }

  /** Does again what the effects of earlier owners asked for. */
  async #resume({ state, timers, relay }: Hosted): Promise<void> {
    timers.start();
    for (let to = 0; to < this.#options.environment.partitionCount; to++) relay.relay(to);
    try {
      for await (const ids of this.#keys(state, { table: "running", from: "", before: undefined, fresh: true })) {
        for (const id of ids) this.#pace(() => this.#invoker.start(state, id));
      }
    } catch (error) {
      if (this.isServing) throw error;
    }
  }

  async *#keys(state: PartitionState, ask: Omit<Ask<"scan">, "type">): AsyncIterable<readonly string[]> {
    for await (const page of this.scan(state, ask)) yield page.map(([key]) => key);
  }
}
