/** The services that every runtime has. Handlers of any SDK can call them; no listing shows them. */
import type { Endpoint } from "../protocol/attempt.ts";
import { bindServices } from "../sdk/bind.ts";
import { type PublishingParts, publishing } from "./publishing.ts";

export function bindBuiltIn(parts: PublishingParts): Endpoint {
  return bindServices([publishing(parts)]);
}

/** Runs both in process. */
export function withBuiltIn(endpoint: Endpoint, builtIn: Endpoint): Endpoint {
  const names = new Set(builtIn.services.map(({ name }) => name));
  return {
    services: [...endpoint.services, ...builtIn.services],
    start: (service, ...rest) => (names.has(service) ? builtIn : endpoint).start(service, ...rest),
  };
}
