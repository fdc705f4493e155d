import type { Logger } from "pino";
import { limits } from "../limits.ts";
import { createLogger } from "../telemetry/logger.ts";
import { outliveStrayFaults } from "./stray-faults.ts";

interface Running {
  /** Printed once everything is up. */
  readonly banner: string;
  stop(): Promise<void>;
}

/** Gives the process to what `start` starts, until SIGINT or SIGTERM stops it. */
export async function runUntilSignal(start: (logger: Logger) => Promise<Running>): Promise<never> {
  const logger = createLogger();
  const exit: (code: number) => never = process.exit.bind(process);
  outliveStrayFaults(logger, exit);

  // Repeats are ignored, since Ctrl-C under npm delivers the signal twice.
  const signalled = new Promise((resolve) => process.on("SIGINT", resolve).on("SIGTERM", resolve));
  void signalled.then(() =>
    setTimeout(() => {
      logger.error(`Gave up on a clean stop after ${limits.shutdownMsMax} ms; acknowledged work is safe in the log`);
      exit(1);
    }, limits.shutdownMsMax),
  );

  try {
    const running = await start(logger);
    process.stdout.write(`${running.banner}\n`);
    await signalled;
    await running.stop();
  } finally {
    // No handler runs any more, and the caller must be able to exit with its error.
    process.exit = exit;
  }
  // Handlers that were cut short may still hold timers or sockets.
  exit(0);
}

export function formatBanner(title: string, rows: Readonly<Record<string, string>>): string {
  return [title, ...Object.entries(rows).map(([label, value]) => `  ${label.padEnd(9)} ${value}`)].join("\n");
}
