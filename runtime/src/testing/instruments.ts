/** Stands between the runtime and the handlers, to see when they rest, to replace their parts and to replay them. */
import type { Attempt, AttemptError, AttemptStart, RuntimeLink, SdkMessage } from "../protocol/attempt.ts";
import { type Awaiting, type Entry, failureCodes, type Notification } from "../protocol/journal.ts";
import type { Context, RunAction } from "../sdk/context-types.ts";
import { type Definition, startKey } from "../sdk/definitions.ts";
import type { BoundHandler } from "../sdk/execution.ts";
import type { Loose } from "../sdk/loose.ts";
import { replayJournal } from "./replay-journal.ts";
import type { Step } from "./types.ts";

type Start = Definition[typeof startKey];

export interface InstrumentHost {
  readonly alwaysReplay: boolean;
  /** Work has begun or ended. */
  onChange(): void;
  onMismatch(name: string, error: AttemptError): void;
}

interface Watched {
  /** The last message, if it said that the handler waits and nothing has been notified since. */
  resting?: Extract<SdkMessage, { type: "awaiting" }>;
  hasHung: boolean;
}

export class Instruments {
  /** By "service/handler". */
  readonly handlers = new Map<string, BoundHandler["invoke"]>();
  /** By "service/step". */
  readonly steps = new Map<string, (step: Step) => unknown>();
  readonly #host: InstrumentHost;
  readonly #attempts = new Map<string, Watched>();
  /** The bodies of steps, and last replays, that are in flight. */
  readonly #work = new Set<object>();
  /** An invocation keeps the replacement that it began with, or it could not replay. */
  readonly #pinned = new Map<string, BoundHandler["invoke"] | undefined>();

  constructor(host: InstrumentHost) {
    this.#host = host;
  }

  /** Whether code runs that will go on without the clock. */
  get isBusy(): boolean {
    if (this.#work.size > 0) return true;
    for (const { resting, hasHung } of this.#attempts.values()) {
      if (resting === undefined || (resting.running && !hasHung)) return true;
    }
    return false;
  }

  get hasHungStep(): boolean {
    return [...this.#attempts.values()].some(({ hasHung }) => hasHung);
  }

  awaitingOf(id: string): Awaiting | undefined {
    return this.#attempts.get(id)?.resting?.awaiting;
  }

  /** What a stopped runtime left running belongs to a process that is gone. */
  forgetWork(): void {
    this.#work.clear();
  }

  /** Whatever is not a definition is left for `bindServices` to report. */
  instrument(candidate: unknown): unknown {
    const begin = (candidate as Definition | undefined)?.[startKey];
    if (typeof begin !== "function") return candidate;
    const start: Start = (...args) => this.#start(begin, ...args);
    return { ...(candidate as Definition), [startKey]: start };
  }

  #start(begin: Start, real: BoundHandler, start: AttemptStart, runtime: RuntimeLink): Attempt {
    const { alwaysReplay, onChange, onMismatch } = this.#host;
    const id = start.invocationId;
    const name = `${real.service}/${real.kind === "service" ? "" : `${start.key}/`}${real.name}`;
    if (start.journal.length === 1) this.#pinned.set(id, this.handlers.get(`${real.service}/${real.name}`));
    const handler = { ...real, invoke: this.#pinned.get(id) ?? real.invoke };
    const watched: Watched = { hasHung: false };
    const seen: Entry[] = [...start.journal];
    const withheld: Notification[] = [];
    this.#attempts.set(id, watched);

    const end = (): void => {
      if (this.#attempts.get(id) === watched) this.#attempts.delete(id);
      onChange();
    };
    const notify = (notification: Notification): void => {
      watched.resting = undefined;
      seen.push(notification);
      attempt.notify(notification);
    };
    // A step that hangs keeps its attempt from suspending, so that attempt must hear what it waits for.
    const onHang = (): void => {
      watched.hasHung = true;
      for (const notification of withheld.splice(0)) notify(notification);
    };
    const send = (message: SdkMessage): void => {
      watched.resting = message.type === "awaiting" ? message : undefined;
      if (message.type === "awaiting") onChange();
      else if (message.type === "end" || message.type === "suspend" || message.type === "error") end();
      else if (message.type !== "proposeRun") seen.push(message);
      if (message.type === "error" && message.error.code === failureCodes.journalMismatch) {
        if (alwaysReplay || (message.error.behavior ?? "retry") === "retry") onMismatch(name, message.error);
      }
      // No wait follows the last lines of a handler, so only this replays them.
      if (message.type === "output" && alwaysReplay) {
        const replay = replayJournal(begin.bind(null, handler), { ...start, journal: seen }, runtime.nowMs());
        void this.#track({}, async () => {
          const verdict = await replay;
          if (verdict.type === "diverges") onMismatch(name, verdict.error);
        });
      }
      runtime.send(message);
    };
    const invoke: BoundHandler["invoke"] = (context, input) => {
      this.#interceptSteps(context as Context, real.service, start, onHang);
      return handler.invoke(context, input);
    };
    const link: RuntimeLink = {
      send,
      whenDurable: (callback) => runtime.whenDurable(callback),
      nowMs: () => runtime.nowMs(),
    };
    const attempt = begin({ ...handler, invoke }, start, link);
    if (alwaysReplay) attempt.closeInput();
    return {
      notify: (notification) =>
        void (alwaysReplay && !watched.hasHung ? withheld.push(notification) : notify(notification)),
      closeInput: () => attempt.closeInput(),
      abort() {
        end();
        attempt.abort();
      },
    };
  }

  #interceptSteps(context: Context, service: string, start: AttemptStart, onHang: () => void): void {
    const run: Loose = context.run.bind(context);
    const body = (name: string | undefined, action: RunAction<unknown>) => (): Promise<unknown> => {
      const token = {};
      const hang = (): Promise<never> => {
        onHang();
        this.#work.delete(token);
        this.#host.onChange();
        return new Promise(() => {});
      };
      const replacement = name === undefined ? undefined : this.steps.get(`${service}/${name}`);
      const step = { key: start.key, invocationId: start.invocationId, run: async () => action(), hang };
      return this.#track(token, replacement ? () => replacement(step) : action);
    };
    context.run = (first: Loose, action?: Loose, options?: Loose) => {
      if (typeof first === "function") return run(body(undefined, first), action, options);
      return run(first, typeof action === "function" ? body(first, action) : action, options);
    };
  }

  async #track(token: object, work: () => unknown): Promise<unknown> {
    this.#work.add(token);
    try {
      return await work();
    } finally {
      this.#work.delete(token);
      this.#host.onChange();
    }
  }
}
