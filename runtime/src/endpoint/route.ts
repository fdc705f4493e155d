import type { Endpoint } from "../protocol/attempt.ts";
import type { RequestVerifier } from "../wire/identity.ts";
import { contentTypeOf, protocolVersionMax, protocolVersionMin, versionOfContentType } from "../wire/version.ts";
import { AttemptReader } from "./attempt-reader.ts";
import { discover } from "./discovery.ts";
import { answer, headerOf, type Route, refuse } from "./exchange.ts";
import type { Log } from "./log.ts";
import type { EndpointOptions } from "./options.ts";
import { shareCodec } from "./value-codec.ts";

interface Parts extends Pick<EndpointOptions, "journalValueCodecProvider"> {
  readonly endpoint: Endpoint;
  readonly verifier: RequestVerifier | undefined;
  readonly log: Log;
}

export function createRoute({ endpoint, verifier, log, journalValueCodecProvider }: Parts): Route {
  const getCodec = journalValueCodecProvider && shareCodec(journalValueCodecProvider);
  const services = new Map(endpoint.services.map((one) => [one.name, one]));
  return (request, reply) => {
    const { method, path } = request;
    function reject(status: number, message: string): undefined {
      log("warn", `Refused ${method} ${path} with ${status}: ${message}`);
      refuse(reply, status, message);
    }
    function wrongMethod(allow: string): undefined {
      const head: typeof reply.head = (status, headers) => reply.head(status, { ...headers, allow });
      refuse({ ...reply, head }, 405, `Expected the method ${allow}, found ${method}`);
    }

    // This route comes first, since a handler may be called "health" or "discover".
    const [, service, handler] = /\/invoke\/([^/]+)\/([^/]+)$/.exec(path) ?? [];
    if (service === undefined && path.endsWith("/health")) return answer(reply, 200, "text/plain", "OK");
    const fault = verifier?.faultOf(path, (name) => headerOf(request, name), Date.now());
    if (fault !== undefined) return reject(401, `Unauthorized: ${fault}`);
    if (service === undefined || handler === undefined) {
      if (!path.endsWith("/discover")) {
        return refuse(
          reply,
          404,
          "Expected /discover, /health or /invoke/{service}/{handler}: this is not the ingress",
        );
      }
      return method === "GET" ? discover(endpoint.services, request, reply) : wrongMethod("GET");
    }

    const manifest = services.get(service);
    if (!manifest?.handlers.some(({ name }) => name === handler)) {
      return reject(404, `This endpoint has no handler ${service}/${handler}`);
    }
    if (method !== "POST") return wrongMethod("POST");
    const contentType = headerOf(request, "content-type");
    const version = versionOfContentType(contentType);
    if (version === undefined) {
      const expected = `${contentTypeOf(protocolVersionMin)} to v${protocolVersionMax}`;
      return reject(415, `Expected a content type from ${expected}, found "${contentType ?? ""}"`);
    }
    const keyed = manifest.ty !== "SERVICE";
    return new AttemptReader({ endpoint, service, handler, keyed, version, request, reply, log, getCodec }, reject);
  };
}
