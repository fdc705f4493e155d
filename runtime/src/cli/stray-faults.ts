import type { Logger } from "pino";

const runtimeUrl = new URL("..", import.meta.url).href;

/**
 * Keeps one handler's mistake from ending the process that all others run in. A handler holds none of the runtime's
 * state, so going on is safe. After an exception of the runtime's own it may not be, and recovery is.
 */
export function outliveStrayFaults(logger: Logger, exit: (code: number) => never): void {
  process.on("unhandledRejection", (reason) => {
    logger.error({ err: reason }, "A promise was rejected and nothing awaited it");
  });
  process.on("uncaughtException", (error) => {
    if (!isRuntimesOwn(error)) return logger.error({ err: error }, "An exception was thrown and nothing caught it");
    logger.fatal({ err: error }, "The runtime has failed; acknowledged work is safe in the log");
    exit(1);
  });
  process.exit = (code) => {
    throw new Error(`process.exit(${code ?? ""}) was refused, as other handlers share this process: send it SIGTERM`);
  };
}

function isRuntimesOwn(error: unknown): boolean {
  const stack = error instanceof Error ? String(error.stack) : "";
  const frames = stack.split("\n").filter((line) => /^\s+at .*:\d+\)?$/.test(line) && !/[ (]node:/.test(line));
  return frames.length > 0 && frames.every((frame) => frame.includes(runtimeUrl));
}
