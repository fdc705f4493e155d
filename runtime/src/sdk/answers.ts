/** The futures that the runtime settles: the leaves under every combinator. */
import { isFailure, type Result, type SignalId } from "../protocol/journal.ts";
import { fromFailure } from "./errors.ts";
import { type AwaitingGroup, Future, type Owner } from "./future.ts";
import { Queue } from "./queue.ts";
import { decode } from "./serde.ts";
import type { Serde } from "./shared-types.ts";

/** What a notification carries: a result, an invocation id or state keys. */
export type Payload = Result | string | readonly string[];

/** Decoding waits for a watcher, so that an answer which nobody wants can neither fail nor cost anything. */
export class Answer<T> extends Future<T> {
  payload: Payload | undefined;
  /** What the protocol's "void" reads as. */
  absent: null | undefined;
  readonly #serde: Serde<T> | undefined;

  constructor(owner: Owner, serde: Serde<T> | undefined, payload?: Payload) {
    super(owner);
    this.#serde = serde;
    this.payload = payload;
  }

  arrive(payload: Payload): void {
    this.payload = payload;
    if (this.watched) this.activate();
  }

  protected override activate(): void {
    const { payload } = this;
    if (payload === undefined) return;
    if (payload === null) this.settle("fulfilled", this.absent);
    else if (typeof payload === "string") this.settle("fulfilled", payload);
    else if (isKeys(payload)) this.settle("fulfilled", [...payload]);
    else if (isFailure(payload)) this.settle("rejected", fromFailure(payload));
    else this.#decode(payload);
  }

  describe(_group: AwaitingGroup): void {}

  #decode(bytes: Uint8Array): void {
    let value: T | undefined;
    try {
      value = this.#serde && decode(this.#serde, bytes);
    } catch (error) {
      // The stored value is a fact. The attempt fails, so that a corrected serde can read it later.
      this.owner?.fail(error);
      return;
    }
    this.settle("fulfilled", value);
  }
}

function isKeys(payload: Payload): payload is readonly string[] {
  return Array.isArray(payload);
}

export class Completion<T> extends Answer<T> {
  readonly completionId: number;

  constructor(owner: Owner, completionId: number, serde?: Serde<T>) {
    super(owner, serde);
    this.completionId = completionId;
  }

  override describe(group: AwaitingGroup): void {
    group.completions.push(this.completionId);
  }
}

/** The signals of one name or index. Each goes to the future that has been watched longest, or is kept for the next. */
export class Mailbox {
  readonly signal: SignalId;
  readonly unread = new Queue<Result>();
  readonly readers = new Set<Answer<unknown>>();

  constructor(signal: SignalId) {
    this.signal = signal;
  }

  deliver(result: Result): void {
    const [reader] = this.readers;
    if (reader) reader.arrive(result);
    else this.unread.push(result);
  }
}

export class Signal<T> extends Answer<T> {
  readonly #mailbox: Mailbox;

  constructor(owner: Owner, mailbox: Mailbox, serde?: Serde<T>) {
    super(owner, serde);
    this.#mailbox = mailbox;
  }

  protected override activate(): void {
    if (this.payload === undefined) this.payload = this.#mailbox.unread.take();
    if (this.payload === undefined) this.#mailbox.readers.add(this);
    else super.activate();
  }

  protected override deactivate(): void {
    this.#mailbox.readers.delete(this);
  }

  override describe(group: AwaitingGroup): void {
    group.signals.push(this.#mailbox.signal);
  }
}
