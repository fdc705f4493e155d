import { FunctionError } from "../ports.ts";

export type JsonRecord = Readonly<Record<string, unknown>>;

export function isRecord(value: unknown): value is JsonRecord {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export const recordOf = (value: unknown): JsonRecord => (isRecord(value) ? value : {});

/** A call that does not fit its document. No request is made, and another try would end the same. */
export function refusal(message: string): FunctionError {
  return new FunctionError(message, { code: "invalid-call", retryable: false });
}
