import { type Logger, pino } from "pino";
import { printable } from "./printable.ts";

interface LogStream {
  readonly isTTY?: boolean;
  write(text: string): unknown;
}

interface LogRecord {
  readonly level: string;
  readonly time: string;
  readonly msg?: string;
  readonly err?: unknown;
  /** Where a handler failed. */
  readonly stack?: unknown;
}

/** A logger that writes short lines to a terminal, and JSON lines to anything else. */
export function createLogger(stream: LogStream = process.stderr): Logger {
  return pino(
    { base: null, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (level) => ({ level }) } },
    { write: (line) => void stream.write(stream.isTTY ? formatRecord(JSON.parse(line)) : line) },
  );
}

function formatRecord({ level, time, msg = "", err, stack, ...fields }: LogRecord): string {
  const clock = new Date(time).toTimeString().slice(0, 8);
  const pairs = Object.entries(fields).map(([name, value]) => `${name}=${formatValue(value)}`);
  const head = [clock, level.toUpperCase().padEnd(5), msg, ...pairs].join(" ");
  const cause = err === undefined ? [] : causeLines(err, level === "error" || level === "fatal");
  return `${[head, ...[...cause, ...ownFrame(stack)].map((line) => `  ${line}`)].map(printable).join("\n")}\n`;
}

/** Warnings are part of normal life, such as a retry, so only errors get their stack. */
function causeLines(error: unknown, withStack: boolean): string[] {
  const { message, stack } = Object(error) as { message?: unknown; stack?: unknown };
  if (withStack && typeof stack === "string" && stack !== "") return stack.split("\n");
  return [typeof message === "string" ? message : formatValue(error)];
}

/** The first frame of the user's own code is enough for a terminal. */
function ownFrame(stack: unknown): string[] {
  const frames = typeof stack === "string" ? stack.split("\n").map((line) => line.trim()) : [];
  return frames.filter((line) => /^at .*:\d+/.test(line) && !/node:|node_modules|runtime\/src/.test(line)).slice(0, 1);
}

function formatValue(value: unknown): string {
  return typeof value === "string" && /^[^\s"=]+$/.test(value) ? value : JSON.stringify(value);
}
