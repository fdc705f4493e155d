import { bindServices } from "../sdk/bind.ts";
import { RequestVerifier } from "../wire/identity.ts";
import type { Route } from "./exchange.ts";
import { systemLog } from "./log.ts";
import { checkOptions, type EndpointOptions } from "./options.ts";

/** Bad options throw at once. The wire codec loads only now, so that handlers in process never pay for it. */
export function prepareRoute(options: EndpointOptions, ownOptionNames: readonly string[]): Promise<Route> {
  checkOptions(options, ownOptionNames);
  const { identityKeys, journalValueCodecProvider } = options;
  const parts = {
    endpoint: bindServices(options.services, options),
    verifier: identityKeys?.length ? new RequestVerifier(identityKeys) : undefined,
    log: systemLog(options.logger),
    journalValueCodecProvider,
  };
  return import("./route.ts").then(({ createRoute }) => createRoute(parts));
}
