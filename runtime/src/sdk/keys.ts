import { limits } from "../limits.ts";
import { failureCodes } from "../protocol/journal.ts";
import { TerminalError } from "./errors.ts";

const utf8BytesPerUnitMax = 3;

/** Keys mostly come from a caller's data, which no retry would mend, so the refusal is terminal. */
function refuse(message: string): never {
  throw new TerminalError(message, { errorCode: failureCodes.badRequest });
}

/** Refuses what UTF-8 cannot hold: two such keys would be stored as one. */
export function checkKey(what: string, key: unknown): string {
  if (typeof key !== "string") refuse(`The ${what} must be a string, but is ${key === null ? "null" : typeof key}`);
  if (key.length * utf8BytesPerUnitMax > limits.keyBytesMax && Buffer.byteLength(key) > limits.keyBytesMax) {
    refuse(`The ${what} has ${Buffer.byteLength(key)} bytes, but the limit is ${limits.keyBytesMax}`);
  }
  if (!key.isWellFormed()) {
    refuse(`The ${what} ${JSON.stringify(key)} has a lone surrogate: was it cut in the middle of a character?`);
  }
  return key;
}

/** The wire cannot tell an empty value from none, and unrelated calls must never share a key by accident. */
export function checkOptionalKey(what: string, key: unknown): string | undefined {
  if (key === undefined) return undefined;
  if (key === "") refuse(`The ${what} is empty: give one or leave it out`);
  return checkKey(what, key);
}
