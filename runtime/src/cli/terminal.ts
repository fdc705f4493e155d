import { printable } from "../telemetry/printable.ts";

/** A command's way to its user. Tests put their own in place of the process's. */
export interface Terminal {
  out(data: string | Uint8Array): void;
  err(text: string): void;
  input(): AsyncIterable<Uint8Array>;
  /** Whether a person reads `out`. */
  readonly isScreen: boolean;
  /** Ends a command that would go on for ever. */
  readonly signal?: AbortSignal;
}

/** Prints a line of the result. */
export function say(terminal: Terminal, line: string): void {
  terminal.out(`${printable(line)}\n`);
}

/** Prints a line that is no part of the result. */
export function note(terminal: Terminal, line: string): void {
  terminal.err(`${printable(line)}\n`);
}

export function printJson(terminal: Terminal, value: unknown): void {
  terminal.out(`${JSON.stringify(value, null, 2).split("\n").map(printable).join("\n")}\n`);
}
