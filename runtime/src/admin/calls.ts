import type { FastifyInstance, FastifyRequest } from "fastify";
import { checkInput, inputInUtf8 } from "../ingress/content-type.ts";
import { headerOf } from "../ingress/headers.ts";
import { delayOf } from "../ingress/invoke.ts";
import { replyFinished } from "../ingress/replies.ts";
import { findHandler, findService } from "../ingress/target.ts";
import { limits } from "../limits.ts";
import type { Gateway } from "../node/gateway.ts";
import type { Wait } from "../partition/asks.ts";
import type { Request } from "../protocol/journal.ts";
import { Refusal } from "../protocol/refusal.ts";
import { queryParameter, scopeParameter } from "./parameters.ts";
import type { SentView } from "./views.ts";

interface Invoking {
  Params: { service: string; handler: string };
  Body: Buffer;
}

/** The others, such as the admin's token, must not reach a handler or its journal. */
const passedHeaders = ["content-type", "traceparent", "tracestate"];

/** Ingress for those who have only the admin port. */
export function addCallRoutes(app: FastifyInstance, gateway: Gateway): void {
  const options = { bodyLimit: limits.payloadBytesMax, config: { takesBytes: true } };

  app.post<Invoking>("/perdure/call/:service/:handler", options, async (posted, reply) => {
    const request = requestOf(gateway, posted);
    const { manifest } = findHandler(gateway, request.target);
    delayOf(queryParameter(posted, "delay"), false);
    const wait: Wait = {};
    reply.raw.once("close", () => reply.raw.headersSent || wait.abandon?.());
    const finished = await gateway.call(request, wait);
    // A handler chooses its content type, and must not get a page onto the console's origin.
    reply.headers({ "content-security-policy": "sandbox", "x-content-type-options": "nosniff" });
    replyFinished(reply, finished, manifest);
    return reply;
  });

  app.post<Invoking>("/perdure/send/:service/:handler", options, async (posted, reply): Promise<SentView> => {
    const delayMs = delayOf(queryParameter(posted, "delay"), true);
    const { invocationId, fresh } = await gateway.send(requestOf(gateway, posted), delayMs);
    reply.code(202).header("x-restate-id", invocationId);
    return { invocationId, status: fresh ? "Accepted" : "PreviouslyAccepted" };
  });
}

function requestOf(gateway: Gateway, request: FastifyRequest<Invoking>): Request {
  const { params, headers, body } = request;
  const { name: service, ty } = findService(gateway, params.service);
  const key = queryParameter(request, "key");
  if (ty === "SERVICE" && key) throw new Refusal(400, `'${service}' is a plain service, which takes no 'key'`);
  if (ty !== "SERVICE" && key === undefined) throw new Refusal(400, `'${service}' needs the query parameter 'key'`);
  const target = { service, handler: params.handler, key: key ?? "", scope: scopeParameter(request) };
  const handler = findHandler(gateway, target);
  if (!handler.public) throw new Refusal(400, `${service}/${target.handler} is not public`);
  checkInput(handler.manifest, headers["content-type"], body);
  const input = inputInUtf8(handler.manifest, headers, body);
  const pairs = passedHeaders.flatMap((name) => {
    const value = headerOf(headers, name);
    return value === undefined ? [] : [[name, value] as const];
  });
  return { target, input, headers: pairs, idempotencyKey: headerOf(headers, "idempotency-key") };
}
