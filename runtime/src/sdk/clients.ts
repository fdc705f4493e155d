import type { Request } from "../protocol/journal.ts";
import { Completion } from "./answers.ts";
import type { GenericCall, GenericSend, InvocationHandle, InvocationId, InvocationPromise } from "./context-types.ts";
import { toOptionalMs } from "./duration.ts";
import type { Execution } from "./execution.ts";
import { checkKey, checkOptionalKey } from "./keys.ts";
import type { Loose } from "./loose.ts";
import { type ClientCallOptions, type ClientSendOptions, type Descriptors, Opts, SendOpts } from "./rpc.ts";
import { replySerde, serde } from "./serde.ts";
import type { Serde } from "./shared-types.ts";
import { toLabel, toPairs } from "./text.ts";

function toRequest<I>(execution: Execution, call: GenericSend<I>): Request {
  const idempotencyKey = checkOptionalKey("idempotency key", call.idempotencyKey);
  if (idempotencyKey !== undefined) execution.handler.guard?.checkSentKey(execution, idempotencyKey);
  return {
    target: {
      service: checkKey("service name", call.service),
      handler: checkKey("handler name", call.method),
      key: checkKey("key", call.key ?? ""),
      scope: checkOptionalKey("scope", call.scope),
    },
    headers: toPairs(call.headers),
    idempotencyKey,
    limitKey: checkOptionalKey("limit key", call.limitKey),
    input: execution.encode(call.inputSerde ?? (serde.binary as Serde<I>), call.parameter),
  };
}

export function call<I, O>(execution: Execution, options: GenericCall<I, O>): InvocationPromise<O> {
  const { journal, scheduler } = execution;
  const command = journal.record({
    type: "call",
    name: toLabel(options.name),
    request: toRequest(execution, options),
    idCompletionId: journal.nextCompletionId,
    completionId: journal.nextCompletionId + 1,
  });
  const invocationId = scheduler.expect(new Completion<InvocationId>(scheduler, command.idCompletionId));
  scheduler.trackCall(command.completionId, invocationId);
  const result = scheduler.completion(command, options.outputSerde ?? (serde.binary as Serde<O>));
  return Object.assign(result, { invocationId });
}

export function send<I>(execution: Execution, options: GenericSend<I>): InvocationHandle {
  const { journal, scheduler } = execution;
  const delayMs = toOptionalMs("The delay of a send", options.delay);
  const { idCompletionId } = journal.record({
    type: "send",
    name: toLabel(options.name),
    request: toRequest(execution, options),
    startAtMs: delayMs ? Math.ceil(journal.runtime.nowMs()) + delayMs : 0,
    idCompletionId: journal.nextCompletionId,
  });
  return { invocationId: scheduler.expect(new Completion<InvocationId>(scheduler, idCompletionId)) };
}

/** A definition, an interface, or just `{ name }` with the definition as a type argument. */
interface Callee {
  readonly name: string;
  readonly _kind?: string;
  readonly _handlers?: Descriptors;
}

interface Route {
  readonly execution: Execution;
  readonly dispatch: (execution: Execution, options: GenericCall<unknown, unknown> & GenericSend<unknown>) => unknown;
  readonly callee: Callee;
  readonly key: string | undefined;
  readonly scope: string | undefined;
}

function isOptions(value: unknown): value is Opts<unknown, unknown> | SendOpts<unknown> {
  return value instanceof Opts || value instanceof SendOpts;
}

function invoke({ execution, dispatch, callee, key, scope }: Route, method: string, args: unknown[]): unknown {
  const [first, second] = args;
  if (args.length > 2 || (second !== undefined && !isOptions(second))) {
    throw new TypeError(`${callee.name}.${method} takes one input, and then only rpc.opts() or rpc.sendOpts()`);
  }
  const wrapper = second ?? first;
  const options: ClientCallOptions<unknown, unknown> & ClientSendOptions<unknown> = isOptions(wrapper)
    ? wrapper.getOpts()
    : {};
  if (options.delay !== undefined && dispatch === call) {
    throw new TypeError(`A call to ${callee.name}.${method} cannot be delayed: use a send client, or sleep first`);
  }
  const descriptor = callee._handlers?.[method];
  return dispatch(execution, {
    service: callee.name,
    method,
    key,
    scope,
    parameter: isOptions(first) ? undefined : first,
    inputSerde: options.input ?? descriptor?._inputSerde ?? execution.handler.serde,
    outputSerde: options.output ?? replySerde(descriptor?._outputSerde) ?? execution.handler.serde,
    headers: options.headers,
    idempotencyKey: options.idempotencyKey,
    limitKey: options.limitKey,
    name: options.name,
    delay: options.delay,
  });
}

const methods: ProxyHandler<Route> = {
  get(route, method) {
    // Returning a client from an async function, or logging it, must not call a handler.
    if (typeof method !== "string" || method === "then" || method === "toJSON") return undefined;
    return (...args: unknown[]) => invoke(route, method, args);
  },
  ownKeys: () => [],
};

/** The client factories of a context, or of one of its scopes. `Context` gives them their types. */
export class Clients {
  readonly #execution: Execution;
  readonly #scope: string | undefined;

  constructor(execution: Execution, scope?: string) {
    this.#execution = execution;
    this.#scope = scope;
  }

  serviceClient(callee: Callee): Loose {
    return this.#client(call, callee, undefined);
  }

  objectClient(callee: Callee, key: string): Loose {
    return this.#client(call, callee, checkKey("object key", key));
  }

  workflowClient(callee: Callee, key: string): Loose {
    return this.#client(call, callee, checkKey("workflow id", key));
  }

  serviceSendClient(callee: Callee): Loose {
    return this.#client(send, callee, undefined);
  }

  objectSendClient(callee: Callee, key: string): Loose {
    return this.#client(send, callee, checkKey("object key", key));
  }

  workflowSendClient(callee: Callee, key: string): Loose {
    return this.#client(send, callee, checkKey("workflow id", key));
  }

  client(callee: Callee, key?: string): Loose {
    return this.#client(call, callee, callee?._kind === "service" ? undefined : checkKey("key", key));
  }

  sendClient(callee: Callee, key?: string): Loose {
    return this.#client(send, callee, callee?._kind === "service" ? undefined : checkKey("key", key));
  }

  #client(dispatch: Route["dispatch"], callee: Callee, key: string | undefined): unknown {
    if (typeof callee?.name !== "string") {
      throw new TypeError(`A client needs a definition or { name }, but got ${typeof callee}`);
    }
    return new Proxy({ execution: this.#execution, dispatch, callee, key, scope: this.#scope }, methods);
  }
}
