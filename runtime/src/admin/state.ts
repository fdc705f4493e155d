import { Readable } from "node:stream";
import type { FastifyInstance, FastifyRequest } from "fastify";
import type { Logger } from "pino";
import type { ObjectAddress } from "../engine/keys.ts";
import { refusalOf } from "../http/app.ts";
import type { Gateway, ObjectState } from "../node/gateway.ts";
import { Refusal } from "../protocol/refusal.ts";
import { hangUpSignal, queryParameter, scopeParameter } from "./parameters.ts";
import type { StateLine } from "./views.ts";

export interface ByService {
  Params: { service: string };
}

export function addStateRoutes(app: FastifyInstance, gateway: Gateway, logger: Logger): void {
  app.get<ByService>("/perdure/state/:service", async (request, reply) => {
    const { service } = request.params;
    requireStateful(gateway, service);
    const key = queryParameter(request, "key");
    const scope = queryParameter(request, "scope") || undefined;
    if (key === undefined && scope !== undefined) throw new Refusal(400, "the query parameter 'scope' needs a 'key'");
    const at = queryParameter(request, "at");
    if (at !== undefined) {
      const address = addressOf(gateway, request);
      const signal = hangUpSignal(reply);
      const state = await (await import("./history.ts")).stateAsOf(gateway, address, at, signal);
      const line: StateLine = { key: address.key, scope, state };
      return reply.type("application/x-ndjson").send(state.length === 0 ? "" : `${JSON.stringify(line)}\n`);
    }
    const objects = gateway.readState(service, key, scope);
    // A fault after the first line cuts the connection, so that a part is never taken for the whole.
    return reply.type("application/x-ndjson").send(Readable.from(linesOf(objects, logger), { objectMode: false }));
  });
}

export function addressOf(gateway: Gateway, request: FastifyRequest<ByService>): ObjectAddress {
  const { service } = request.params;
  requireStateful(gateway, service);
  const key = queryParameter(request, "key");
  if (key === undefined)
    throw new Refusal(400, `the query parameter 'key' is missing: it says which '${service}' is meant`);
  return { service, key, scope: scopeParameter(request) };
}

export function requireStateful({ catalog }: Gateway, name: string): void {
  const service = catalog.service(name);
  if (service?.ty === "SERVICE") {
    throw new Refusal(400, `'${name}' is a plain service: only objects and workflows have state`);
  }
  if (service !== undefined) return;
  const known = [...catalog.services()].filter(({ ty }) => ty !== "SERVICE").map((stateful) => stateful.name);
  const hint = known.length > 0 ? `those with state are ${known.sort().join(", ")}` : "the server has none with state";
  throw new Refusal(404, `service '${name}' not found: ${hint}`);
}

async function* linesOf(objects: AsyncIterable<ObjectState>, logger: Logger): AsyncGenerator<string> {
  try {
    for await (const { key, scope, state } of objects) {
      const values = Array.from(state, ([name, value]) => ({ name, base64: Buffer.from(value).toString("base64") }));
      const line: StateLine = { key, scope: scope || undefined, state: values };
      yield `${JSON.stringify(line)}\n`;
    }
  } catch (error) {
    throw refusalOf(error, logger);
  }
}
