/** Checks for the inputs of built-in services, which come from any SDK and from the admin API. */
import { limits } from "../limits.ts";
import { TerminalError } from "../sdk/common.ts";

export function refuse(message: string, errorCode = 400): never {
  throw new TerminalError(message, { errorCode });
}

export function fieldsOf(what: string, value: unknown, known?: readonly string[]): Record<string, unknown> {
  if (typeof value !== "object" || value === null || Array.isArray(value)) refuse(`${what} must be an object`);
  const stray = known && Object.keys(value).find((name) => !known.includes(name));
  if (stray !== undefined) refuse(`${what} has the unknown field '${stray}': use ${known?.join(", ")}`);
  return value as Record<string, unknown>;
}

export function textOf(what: string, value: unknown, lengthMin = 1): string {
  const { builtInNameLengthMax } = limits;
  const fits = typeof value === "string" && value.length >= lengthMin && value.length <= builtInNameLengthMax;
  if (fits && value.isWellFormed()) return value;
  return refuse(`${what} must be text of ${lengthMin} to ${builtInNameLengthMax} characters`);
}

export function oneOf<Word extends string>(what: string, value: unknown, words: readonly Word[]): Word {
  if (words.includes(value as Word)) return value as Word;
  return refuse(`${what} must be one of ${words.join(", ")}, not ${JSON.stringify(value)}`);
}

export function checkSize(what: string, value: unknown): void {
  const bytes = Buffer.byteLength(JSON.stringify(value) ?? "");
  const { builtInValueBytesMax } = limits;
  if (bytes > builtInValueBytesMax) refuse(`${what} has ${bytes} bytes, but the limit is ${builtInValueBytesMax}`, 413);
}

export const isoOf = (ms: number): string => new Date(ms).toISOString();
