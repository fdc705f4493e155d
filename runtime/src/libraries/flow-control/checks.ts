import { TerminalError } from "../../sdk/common.ts";

/** Requests come from any language, so each number is checked where it is used. */
export function whole(name: string, value: unknown, least = 1): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= least && value <= 1e15) return value;
  const found = typeof value === "number" ? value : JSON.stringify(value);
  throw new TerminalError(`${name} must be a whole number from ${least} to 10^15, but is ${found}`, { errorCode: 400 });
}

export const builtInOptions = { ingressPrivate: true, journalRetention: 0 } as const;
