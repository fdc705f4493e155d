import type { LoggerContext, LoggerTransport } from "../sdk/console.ts";

export type Log = (level: "info" | "warn" | "error", message: string, context?: LoggerContext) => void;

/** The endpoint's own lines, as opposed to those of `ctx.console`. */
export function systemLog(logger: LoggerTransport | undefined): Log {
  return (level, message, context) => {
    try {
      if (logger) return logger({ source: "SYSTEM", level, replaying: false, context }, message);
    } catch {
      // A broken logger must cost neither the request nor the line.
    }
    const origin = context ? `[${context.invocationTarget}][${context.invocationId}]` : "[perdure]";
    // Callers choose keys and paths, and must not be able to forge a line or steer a terminal.
    const line = `${origin} ${message}`.replace(/\p{Cc}/gu, (control) => (control === "\n" ? "\n  " : "\ufffd"));
    console[level]("%s", line);
  };
}
