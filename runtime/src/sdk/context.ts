import { formatAwakeableId } from "../protocol/awakeable-id.ts";
import { cancelSignal, firstAwakeableSignal, type Outcome } from "../protocol/journal.ts";
import { Clients, call, send } from "./clients.ts";
import { createConsole } from "./console.ts";
import type * as api from "./context-types.ts";
import { toMs } from "./duration.ts";
import { TerminalError, toFailure } from "./errors.ts";
import type { Execution } from "./execution.ts";
import { Combined, type Future } from "./future.ts";
import type { ContextInternal } from "./internal.ts";
import { checkKey } from "./keys.ts";
import type { Loose } from "./loose.ts";
import { createRand } from "./rand.ts";
import type { RestatePromise } from "./restate-promise.ts";
import { noBytes, serde as serdes } from "./serde.ts";
import type { Duration, Serde } from "./shared-types.ts";
import { State } from "./state.ts";
import { runStep } from "./step.ts";
import { toLabel } from "./text.ts";
import { WorkflowPromise } from "./workflow-promise.ts";

/** The one class behind every context type. What a kind of handler may not do is refused when it is tried. */
export class HandlerContext extends Clients implements api.WorkflowContext, ContextInternal {
  readonly #execution: Execution;
  #nextAwakeable = firstAwakeableSignal;
  #state: State | undefined;
  #rand: api.Rand | undefined;
  #console: Console | undefined;
  #cancellation: Future<void> | undefined;

  constructor(execution: Execution) {
    super(execution);
    this.#execution = execution;
  }

  get key(): string {
    if (this.#execution.handler.kind === "service") this.#refuse("ctx.key", "a service has no key");
    return this.#execution.start.key;
  }

  get rand(): api.Rand {
    this.#rand ??= this.#guardedRand();
    return this.#rand;
  }

  get console(): Console {
    const { handler, journal } = this.#execution;
    this.#console ??= createConsole(handler.logger, this.request(), () => journal.replaying);
    return this.#console;
  }

  get date(): api.ContextDate {
    const execution = this.#execution;
    const { runtime } = execution.journal;
    const read = <T>(action: () => T) => runStep<T>(execution, undefined, action, { serde: serdes.json });
    return {
      now: () => read(() => Math.floor(runtime.nowMs())),
      toJSON: () => read(() => new Date(runtime.nowMs()).toJSON()),
    };
  }

  request(): api.Request {
    return this.#execution.request;
  }

  get(name: string, serde?: Serde<Loose>): Promise<Loose> {
    return this.#readable("ctx.get").get(checkKey("state key", name), serde ?? this.#execution.handler.serde);
  }

  stateKeys(): Promise<string[]> {
    return this.#readable("ctx.stateKeys").keys();
  }

  set(name: string, value: unknown, serde?: Serde<Loose>): void {
    this.#writable("ctx.set").set(checkKey("state key", name), this.#execution.encode(serde, value));
  }

  clear(name: string): void {
    this.#writable("ctx.clear").clear(checkKey("state key", name));
  }

  clearAll(): void {
    this.#writable("ctx.clearAll").clearAll();
  }

  run<T>(first: string | api.RunAction<T>, action?: api.RunAction<T>, options?: api.RunOptions<T>): RestatePromise<T> {
    if (typeof first === "function" && action === undefined) return runStep(this.#execution, undefined, first, options);
    if (typeof first === "string" && typeof action === "function") {
      return runStep(this.#execution, toLabel(first), action, options);
    }
    throw new TypeError(
      "ctx.run takes (action) or (name, action, options?), where action is a function, not a promise",
    );
  }

  sleep(duration: Duration | number, name?: string): RestatePromise<void> {
    const durationMs = toMs("The duration of a sleep", duration);
    this.#execution.handler.guard?.checkSleep(this.#execution, durationMs);
    return this.#execution.scheduler.sleep(durationMs, name);
  }

  genericCall<I, O>(options: api.GenericCall<I, O>): api.InvocationPromise<O> {
    return call(this.#execution, options);
  }

  genericSend<I>(options: api.GenericSend<I>): api.InvocationHandle {
    return send(this.#execution, options);
  }

  scope(scope: string): api.ScopedContext {
    return new Clients(this.#execution, checkKey("scope", scope));
  }

  awakeable<T>(serde?: Serde<T>): { id: string; promise: RestatePromise<T> } {
    const { start, scheduler, handler } = this.#execution;
    handler.guard?.checkOutsideStep(this.#execution, "awakeable");
    const signal = this.#nextAwakeable++;
    return {
      id: formatAwakeableId(start.awakeableStem(), signal),
      promise: scheduler.signal<T>(signal, serde ?? handler.serde),
    };
  }

  resolveAwakeable<T>(id: string, payload?: T, serde?: Serde<T>): void {
    // As in Restate's SDK, no payload is sent as null, which any language can read, unless a serde is named.
    const nothing = serde && payload === undefined;
    this.#completeAwakeable(id, nothing ? noBytes : this.#execution.encode(serde, (payload ?? null) as T));
  }

  rejectAwakeable(id: string, reason: string | TerminalError): void {
    this.#completeAwakeable(id, toFailure(reason));
  }

  signal<T>(name: string, serde?: Serde<T>): RestatePromise<T> {
    const { scheduler, handler } = this.#execution;
    return scheduler.signal<T>(checkKey("signal name", name), serde ?? handler.serde);
  }

  invocation(id: api.InvocationId): api.InvocationReference {
    const execution = this.#execution;
    const invocationId = checkKey("invocation id", id);
    return {
      cancel: () => this.cancel(id),
      attach: (serde) => this.attach(id, serde),
      signal<T>(name: string, serde?: Serde<T>): api.SignalReference<T> {
        const signal = checkKey("signal name", name);
        const complete = (result: Outcome) =>
          void execution.journal.record({ type: "sendSignal", invocationId, signal, result });
        return {
          resolve: (payload) => complete(execution.encode(serde, payload as T)),
          reject: (reason) => complete(toFailure(reason)),
        };
      },
    };
  }

  cancel(id: api.InvocationId): void {
    this.#execution.scheduler.cancelInvocation(checkKey("invocation id", id));
  }

  attach<T>(id: api.InvocationId, serde?: Serde<T>): RestatePromise<T> {
    const { journal, scheduler, handler } = this.#execution;
    const ref = { by: "id", id: checkKey("invocation id", id) } as const;
    const command = journal.record({ type: "attach", ref, completionId: journal.nextCompletionId });
    return scheduler.completion<T>(command, serde ?? handler.serde);
  }

  promise<T>(name: string, serde?: Serde<T>): api.DurablePromise<T> {
    const { handler } = this.#execution;
    if (!handler.inWorkflow) this.#refuse("ctx.promise", "only a workflow has named promises; use an awakeable");
    return new WorkflowPromise<T>(this.#execution, checkKey("promise name", name), serde ?? handler.serde);
  }

  isProcessing(): boolean {
    return !this.#execution.journal.replaying;
  }

  cancellation(): RestatePromise<void> {
    if (this.#cancellation?.status !== "pending") this.#cancellation = this.#execution.scheduler.signal(cancelSignal);
    return this.#cancellation;
  }

  cancelPreviousCalls(): RestatePromise<api.InvocationId[]> {
    const { scheduler, handler } = this.#execution;
    const calls = handler.explicitCancellation ? scheduler.takeCalls() : [];
    return new Combined<api.InvocationId[]>(scheduler, "all", calls).map((ids = []) => {
      for (const id of ids) scheduler.cancelInvocation(id);
      return ids;
    });
  }

  #guardedRand(): api.Rand {
    const execution = this.#execution;
    const { guard } = execution.handler;
    const rand = createRand(execution.start.randomSeed());
    if (!guard) return rand;
    return {
      random() {
        guard.checkOutsideStep(execution, "rand");
        return rand.random();
      },
      uuidv4() {
        guard.checkOutsideStep(execution, "rand");
        execution.lastUuid = rand.uuidv4();
        return execution.lastUuid;
      },
    };
  }

  #completeAwakeable(id: string, result: Outcome): void {
    this.#execution.journal.record({ type: "completeAwakeable", awakeableId: checkKey("awakeable id", id), result });
  }

  #readable(operation: string): State {
    const { handler, scheduler, start } = this.#execution;
    if (handler.kind === "service") this.#refuse(operation, "a service has no state; define an object");
    this.#state ??= new State(scheduler, start);
    return this.#state;
  }

  #writable(operation: string): State {
    if (this.#execution.handler.kind === "shared") this.#refuse(operation, "a shared handler may only read state");
    return this.#readable(operation);
  }

  #refuse(operation: string, reason: string): never {
    const { service, name } = this.#execution.handler;
    throw new TerminalError(`${service}/${name} cannot use ${operation}: ${reason}`);
  }
}
