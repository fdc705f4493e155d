/** The handlers, on the real SDK. Each runs the program that its input names, and returns all that it saw. */
import type { Endpoint } from "../../runtime/src/protocol/attempt.ts";
import { bindServices } from "../../runtime/src/sdk/bind.ts";
import * as sdk from "../../runtime/src/sdk/common.ts";
import type { Model } from "./model.ts";
import type { Process } from "./process.ts";
import { isWriter, type Job, type Operation } from "./programs.ts";

export interface Input {
  readonly job: string;
  readonly awakeableId?: string;
  readonly padding?: string;
}

/** The world outside the runtime, which only the body of a step may touch. */
export interface Outside {
  resolveAwakeable(job: Job, awakeableId: string, value: string): void;
}

export function inputOf(job: Job, awakeableId?: string): Input {
  return { job: job.name, awakeableId, padding: job.paddingBytes > 0 ? "x".repeat(job.paddingBytes) : undefined };
}

export function bindPrograms(process: Process, model: Model, outside: Outside): Endpoint {
  // A handler's own function is marked with its kind, so each needs another.
  const handler = () => (context: unknown, input: Input) =>
    new Interpreter(context as sdk.WorkflowContext, input, process, model, outside).run();
  return bindServices([
    sdk.service({ name: "worker", handlers: { run: handler() } }),
    sdk.object({ name: "account", handlers: { run: handler(), assist: sdk.handlers.object.shared(handler()) } }),
    sdk.workflow({ name: "flow", handlers: { run: handler(), assist: handler() } }),
  ]);
}

class Interpreter {
  readonly #context: sdk.WorkflowContext;
  readonly #input: Input;
  readonly #process: Process;
  readonly #model: Model;
  readonly #outside: Outside;
  readonly #job: Job;
  /** One value for each operation that is done. */
  readonly #seen: string[] = [];
  #entries: readonly string[] = [];

  constructor(context: sdk.WorkflowContext, input: Input, process: Process, model: Model, outside: Outside) {
    this.#context = context;
    this.#input = input;
    this.#process = process;
    this.#model = model;
    this.#outside = outside;
    this.#job = model.job(input.job);
  }

  async run(): Promise<string> {
    // Read once and written later, so that a second writer in between would lose an entry.
    if (isWriter(this.#job)) this.#entries = (await this.#context.get<string[]>("entries")) ?? [];
    for (const operation of this.#job.operations) this.#seen.push((await this.#perform(operation)) ?? "");
    return `(${this.#seen})`;
  }

  async #perform(operation: Operation): Promise<string | undefined> {
    const context = this.#context;
    const { name } = operation;
    switch (operation.type) {
      case "write":
        this.#entries = [...this.#entries, name];
        context.set("entries", this.#entries);
        return;
      case "step":
        return this.#step(name, operation.durationMs, operation.failures);
      case "sleep":
        await this.#sleep(name, operation.durationMs);
        return;
      case "race": {
        const contenders = [this.#step(name, 20, 0), this.#sleep(name, operation.durationMs)] as const;
        return (await sdk.RestatePromise.race(contenders)) ?? "";
      }
      case "all": {
        const { job, durationMs } = operation;
        const parts = [this.#step(name, 5, 0), this.#call(job), this.#sleep(name, durationMs)] as const;
        const [stepped, called] = await sdk.RestatePromise.all(parts);
        return stepped + called;
      }
      case "call":
        return this.#call(operation.job);
      case "send":
        this.#send(operation.job);
        return;
      case "attach":
        return context.attach<string>(await this.#send(operation.job).invocationId);
      case "cancel": {
        const id = await this.#send(operation.job).invocationId;
        if (operation.durationMs > 0) await this.#sleep(name, operation.durationMs);
        context.cancel(id);
        return;
      }
      case "awakeable": {
        const { id, promise } = context.awakeable<string>();
        this.#send(operation.job, id);
        return promise;
      }
      case "awakeableFromOutside": {
        const { id, promise } = context.awakeable<string>();
        await this.#step(name, 0, 0, () => this.#outside.resolveAwakeable(this.#job, id, name));
        return promise;
      }
      case "promise":
        this.#send(operation.job);
        return context.promise<string>(name).get();
      case "resolveAwakeable":
        context.resolveAwakeable(this.#input.awakeableId as string, operation.value);
        return;
      case "resolvePromise":
        await context.promise<string>(name).resolve(operation.value);
        return;
      case "waitForever":
        return context.awakeable<string>().promise;
    }
  }

  /** Each run of a body gives another value, so a result that was replaced would show. */
  #step(name: string, durationMs: number, failures: number, effect?: () => void): sdk.RestatePromise<string> {
    const seen = [...this.#seen];
    return this.#context.run(name, async () => {
      const runs = this.#model.onStepBody(this.#job, name, seen);
      effect?.();
      if (durationMs > 0) await this.#process.sleep(durationMs);
      if (runs <= failures) throw new Error("injected failure of a step");
      return `#${runs}`;
    });
  }

  #sleep(name: string, durationMs: number): sdk.RestatePromise<void> {
    this.#model.expectNotBefore(`sleep ${name}`, this.#process.nowMs() + durationMs);
    return this.#context.sleep(durationMs, name);
  }

  #call(job: Job): sdk.RestatePromise<string> {
    return this.#context.genericCall<Input, string>({ ...requestOf(job), outputSerde: sdk.serde.json });
  }

  #send(job: Job, awakeableId?: string): sdk.InvocationHandle {
    if (job.delayMs > 0) this.#model.expectNotBefore(`start ${job.name}`, this.#process.nowMs() + job.delayMs);
    return this.#context.genericSend({ ...requestOf(job, awakeableId), delay: job.delayMs });
  }
}

function requestOf(job: Job, awakeableId?: string): sdk.GenericSend<Input> {
  return {
    service: job.service,
    method: job.handler,
    key: job.key,
    idempotencyKey: job.isIdempotent ? job.name : undefined,
    parameter: inputOf(job, awakeableId),
    inputSerde: sdk.serde.json,
  };
}
