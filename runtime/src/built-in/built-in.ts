/** The services that every runtime has. Handlers of any SDK can call them; no listing shows them. */
import { dataflowRegistry } from "../libraries/dataflow/registry.ts";
import { circuitBreakers } from "../libraries/flow-control/circuit-breaker.ts";
import { expiringValues } from "../libraries/flow-control/expiring.ts";
import { rateLimiters } from "../libraries/flow-control/rate-limiter.ts";
import { semaphores } from "../libraries/flow-control/semaphore.ts";
import { deadLetters } from "../libraries/saga/dead-letters.ts";
import type { Endpoint } from "../protocol/attempt.ts";
import { bindServices } from "../sdk/bind.ts";
import { idIndex } from "./id-index.ts";
import { namedPromises } from "./promises/promises.ts";
import { type PublishingParts, publishing } from "./publishing.ts";
import type { ScheduleParts } from "./schedules/options.ts";
import { scheduling } from "./schedules/schedules.ts";

export function bindBuiltIn(parts: PublishingParts & ScheduleParts): Endpoint {
  return bindServices([
    publishing(parts),
    scheduling(parts),
    namedPromises,
    idIndex,
    deadLetters,
    rateLimiters,
    semaphores,
    circuitBreakers,
    expiringValues,
    dataflowRegistry,
  ]);
}

/** Runs both in process. */
export function withBuiltIn(endpoint: Endpoint, builtIn: Endpoint): Endpoint {
  const names = new Set(builtIn.services.map(({ name }) => name));
  return {
    services: [...endpoint.services, ...builtIn.services],
    start: (service, ...rest) => (names.has(service) ? builtIn : endpoint).start(service, ...rest),
  };
}
