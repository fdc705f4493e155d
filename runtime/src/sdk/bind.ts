import type { Endpoint } from "../protocol/attempt.ts";
import type { HandlerManifest, ServiceManifest } from "../protocol/manifest.ts";
import { type LoggerTransport, logToConsole } from "./console.ts";
import { type Definition, startKey } from "./definitions.ts";
import type { BoundHandler } from "./execution.ts";
import { type GuardrailMode, guardFor } from "./guardrails.ts";
import { markOf } from "./handlers.ts";
import { handlerManifest, serviceManifest } from "./manifest.ts";
import type { DefaultServiceOptions } from "./options.ts";
import { serde } from "./serde.ts";

export interface BindOptions {
  readonly defaultServiceOptions?: DefaultServiceOptions;
  /** Where `ctx.console` writes. The process's console, unless given. */
  readonly logger?: LoggerTransport;
  readonly guardrails?: GuardrailMode;
}

interface BoundService {
  readonly manifest: ServiceManifest;
  readonly handlers: ReadonlyMap<string, BoundHandler>;
  readonly start: Definition[typeof startKey];
}

// The patterns of the discovery manifest's schema, so that what binds here also registers with Restate.
const serviceName = /^(?:[a-zA-Z]|_[a-zA-Z0-9])[a-zA-Z0-9._-]*$/;
const handlerName = /^(?:[a-zA-Z]|_[a-zA-Z0-9])[a-zA-Z0-9_]*$/;

/** Checks definitions and makes the endpoint that describes and runs them. */
export function bindServices(definitions: readonly unknown[], options: BindOptions = {}): Endpoint {
  const services = new Map<string, BoundService>();
  for (const [index, candidate] of definitions.entries()) {
    const definition = checkDefinition(candidate, index);
    if (services.has(definition.name)) throw new TypeError(`Two definitions have the name "${definition.name}"`);
    services.set(definition.name, bindService(definition, options));
  }
  return {
    services: Array.from(services.values(), ({ manifest }) => manifest),
    start(service, name, start, runtime) {
      const bound = services.get(service);
      const handler = bound?.handlers.get(name);
      if (!bound || !handler) throw new Error(`This endpoint has no handler ${service}/${name}`);
      return bound.start(handler, start, runtime);
    },
  };
}

function checkDefinition(candidate: unknown, index: number): Definition {
  const definition = candidate as Definition;
  if (typeof definition?.[startKey] !== "function") {
    throw new TypeError(`Item ${index} is not a service, object or workflow: ${diagnose(candidate)}`);
  }
  if (typeof definition.name !== "string" || !serviceName.test(definition.name)) {
    throw new TypeError(
      `The ${definition._kind} name ${JSON.stringify(definition.name)} is not valid: ` +
        'start with a letter, and use only letters, digits, ".", "_" and "-"',
    );
  }
  if (definition.name === "restate") throw new TypeError('The name "restate" is taken by the routes under /restate/');
  return definition;
}

function diagnose(candidate: unknown): string {
  if (typeof candidate !== "object" || candidate === null) {
    return `found ${candidate === null ? "null" : typeof candidate}`;
  }
  const { name, _kind } = candidate as Partial<Definition>;
  if (_kind && _kind in candidate) return `"${name}" was defined with another SDK; import ${_kind} from "perdure"`;
  if (_kind) return `"${name}" is only an interface; pass it to implement()`;
  return `found ${Array.isArray(candidate) ? "a nested array" : "an object"} that service(), object() or workflow() did not make`;
}

function bindService(definition: Definition, { defaultServiceOptions, logger, guardrails }: BindOptions): BoundService {
  const options = { ...defaultServiceOptions, ...definition.options };
  const routes = definition[definition._kind] ?? {};
  const handlers = new Map<string, BoundHandler>();
  const manifests: HandlerManifest[] = [];
  for (const [name, route] of Object.entries(routes)) {
    const mark = markOf(route);
    if (!mark) throw new TypeError(`The handler ${definition.name}/${name} was replaced after it was defined`);
    if (!handlerName.test(name)) {
      throw new TypeError(
        `The handler name ${JSON.stringify(name)} of "${definition.name}" is not valid: ` +
          'start with a letter, and use only letters, digits and "_"',
      );
    }
    const own = mark.options;
    const defaultSerde = own.serde ?? options.serde ?? serde.json;
    const handler: BoundHandler = {
      service: definition.name,
      name,
      kind: mark.kind,
      inWorkflow: definition._kind === "workflow",
      invoke: route.bind(routes),
      input: own.input ?? defaultSerde,
      output: own.output ?? defaultSerde,
      serde: defaultSerde,
      asTerminalError: own.asTerminalError ?? options.asTerminalError,
      hooks: [...(options.hooks ?? []), ...(own.hooks ?? [])],
      explicitCancellation: own.explicitCancellation ?? options.explicitCancellation ?? false,
      onMismatch: own.onJournalMismatchErrors ?? options.onJournalMismatchErrors,
      logger: logger ?? logToConsole,
      guard: guardFor(own.guardrails ?? options.guardrails ?? guardrails),
    };
    handlers.set(name, handler);
    manifests.push(handlerManifest(handler, own, options));
  }
  return { manifest: serviceManifest(definition, options, manifests), handlers, start: definition[startKey] };
}
