/** A runtime for tests: it keeps one attempt's journal, and answers only as the test says. */
import type { Attempt, AttemptStart, RuntimeLink, SdkMessage } from "../protocol/attempt.ts";
import { type Entry, isFailure, type Notification, type Result, type SignalId } from "../protocol/journal.ts";
import { type BindOptions, bindServices } from "./bind.ts";
import { type WorkflowContext, type WorkflowOptions, workflow } from "./index.ts";

export const json = (value: unknown) => Buffer.from(JSON.stringify(value) ?? "");
export const rest = () => new Promise((resolve) => setImmediate(resolve));

export interface Script extends Partial<AttemptStart>, BindOptions {
  handler?: string;
  input?: Uint8Array;
  /** Keeps `whenDurable` callbacks in `undurable`, rather than calling them. */
  holdCommits?: boolean;
  /** Replaces the default, which is to echo a proposed run at once. */
  onMessage?: (message: SdkMessage, runtime: Scripted) => void;
}

export class Scripted implements RuntimeLink {
  readonly journal: Entry[];
  readonly sent: SdkMessage[] = [];
  readonly undurable: (() => void)[] = [];
  readonly attempt: Attempt;
  readonly #script: Script;
  now = 1000;

  constructor(definition: { name: string }, script: Script = {}) {
    this.#script = script;
    this.journal = [...(script.journal ?? [{ type: "input", value: script.input ?? json(undefined), headers: [] }])];
    const start = {
      invocationId: "inv_1self",
      key: "key",
      state: new Map(),
      partialState: false,
      retriesSinceLastEntry: 0,
      sinceLastEntryMs: 0,
      awakeableStem: () => Buffer.from("stem"),
      randomSeed: () => 42n,
      ...script,
      journal: [...this.journal],
    };
    this.attempt = bindServices([definition], script).start(definition.name, script.handler ?? "run", start, this);
  }

  send(message: SdkMessage) {
    this.sent.push(message);
    const { type } = message;
    if (type !== "proposeRun" && type !== "awaiting" && type !== "suspend" && type !== "error" && type !== "end") {
      this.journal.push(message);
    }
    if (this.#script.onMessage) this.#script.onMessage(message, this);
    else if (message.type === "proposeRun") this.notify({ ...message, type: "completion", of: "run" });
  }

  whenDurable(callback: () => void) {
    if (this.#script.holdCommits) this.undurable.push(callback);
    else callback();
  }

  nowMs() {
    return this.now;
  }

  notify(notification: Notification) {
    this.journal.push(notification);
    this.attempt.notify(notification);
  }

  complete(completionId: number, result: Result = null) {
    this.notify({ type: "completion", of: "call", completionId, result });
    return rest();
  }

  signal(signal: SignalId, result: Result = null) {
    this.notify({ type: "signal", signal, result });
    return rest();
  }

  all<T extends SdkMessage["type"]>(type: T) {
    return this.sent.filter((message) => message.type === type) as Extract<SdkMessage, { type: T }>[];
  }

  get types() {
    return this.sent.map(({ type }) => type).filter((type) => type !== "awaiting");
  }

  get error() {
    return this.all("error")[0]?.error;
  }

  /** The decoded result, or the failure. */
  get output() {
    const result = this.all("output")[0]?.result;
    if (!result) throw new Error(`No output, but ${this.types.join(", ")} ${this.error?.message ?? ""}`);
    return isFailure(result) ? result : result.length === 0 ? undefined : JSON.parse(Buffer.from(result).toString());
  }
}

export type Body = (ctx: WorkflowContext) => Promise<unknown>;

/** Starts `body` as a workflow, whose context can do everything, and waits until it is at rest. */
export async function play(body: Body, script: Script & { options?: WorkflowOptions } = {}) {
  const runtime = new Scripted(workflow({ name: "test", handlers: { run: body }, options: script.options }), script);
  await rest();
  return runtime;
}
