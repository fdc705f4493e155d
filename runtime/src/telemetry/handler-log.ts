import { format } from "node:util";
import type { Logger } from "pino";
import type { LoggerTransport } from "../sdk/console.ts";

/** Makes `ctx.console` write to the server's log, with the invocation as fields. */
export function handlerLog(logger: Logger): LoggerTransport {
  return ({ level, replaying, context }, ...parts) => {
    if (replaying || !logger.isLevelEnabled(level)) return;
    const traceparent = context?.request?.attemptHeaders.get("traceparent");
    const trace = typeof traceparent === "string" ? traceparent.split("-")[1] : undefined;
    const fields = { target: context?.invocationTarget, invocation: context?.invocationId, trace };
    logger[level](fields, "%s", format(...parts));
  };
}
