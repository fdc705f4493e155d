import type { Catalog } from "../catalog/catalog.ts";
import type { Dispatch } from "../invoker/invoker.ts";
import type { Endpoint } from "../protocol/attempt.ts";
import { failureCodes } from "../protocol/journal.ts";
import type { SecretIds } from "./ids.ts";

export function createDispatch(catalog: Catalog, endpoint: Endpoint, ids: SecretIds): Dispatch {
  return {
    route({ target }) {
      const handler = catalog.handler(target.service, target.handler);
      if (handler) return { handler, endpoint };
      const message = `the handler '${target.service}/${target.handler}' is no longer deployed`;
      return { error: { code: failureCodes.notFound, message }, policy: catalog.defaults.retry };
    },
    awakeableStem: (id) => ids.awakeableStem(id),
    randomSeed: (invocation) => ids.randomSeed(invocation),
  };
}
