import type { LoggerTransport } from "../sdk/console.ts";
import type { DefaultServiceOptions } from "../sdk/options.ts";
import type {
  JournalValueCodec,
  ServiceDefinition,
  VirtualObjectDefinition,
  WorkflowDefinition,
} from "../sdk/shared-types.ts";
import type { EndpointOptions } from "./options.ts";

/** Gathers the fields of `EndpointOptions` one call at a time. */
export interface RestateEndpointBase<E> {
  bind<P extends string, M>(
    service: ServiceDefinition<P, M> | VirtualObjectDefinition<P, M> | WorkflowDefinition<P, M>,
  ): E;
  withIdentityV1(...keys: string[]): E;
  defaultServiceOptions(options: DefaultServiceOptions): E;
  setLogger(logger: LoggerTransport): E;
  journalValueCodecProvider(codecProvider: () => Promise<JournalValueCodec>): E;
}

/** `ownMethods` gets a function that reads the options, and closes them: a later change could only be ignored. */
export function createBuilder<E extends RestateEndpointBase<E>>(
  ownMethods: (takeOptions: () => EndpointOptions) => Omit<E, keyof RestateEndpointBase<E>>,
): E {
  let options: EndpointOptions = { services: [] };
  let taken = false;
  function change(changes: Partial<EndpointOptions>): E {
    if (taken) throw new Error("This endpoint is already being served: set it up before listen() or handler()");
    options = { ...options, ...changes };
    return builder;
  }
  const base: RestateEndpointBase<E> = {
    bind: (service) => change({ services: [...options.services, service] }),
    withIdentityV1: (...keys) => change({ identityKeys: [...(options.identityKeys ?? []), ...keys] }),
    defaultServiceOptions: (defaultServiceOptions) => change({ defaultServiceOptions }),
    setLogger: (logger) => change({ logger }),
    journalValueCodecProvider: (journalValueCodecProvider) => change({ journalValueCodecProvider }),
  };
  const own = ownMethods(() => {
    taken = true;
    return options;
  });
  const builder = { ...base, ...own } as E;
  return builder;
}
