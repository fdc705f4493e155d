/** The nested messages that commands, notifications and control messages share. */
import { type Failure, isFailure, type Outcome, type Pairs, type Result, type SignalId } from "../protocol/journal.ts";
import type { FieldReader } from "./field-reader.ts";
import type { FieldWriter } from "./field-writer.ts";

export function writePairs(out: FieldWriter, field: number, pairs: Pairs): void {
  for (const [name, value] of pairs) out.open(field).string(1, name).string(2, value).close();
}

export function readPairs(fields: FieldReader, field: number): Pairs {
  return fields.messages(field, (pair) => [pair.string(1), pair.string(2)] as const);
}

export function writeKeys(out: FieldWriter, field: number, keys: readonly string[]): void {
  out.open(field);
  for (const key of keys) out.string(1, key);
  out.close();
}

export function writeFailure(out: FieldWriter, field: number, { code, message, metadata }: Failure): void {
  out.open(field).number(1, code).string(2, message);
  if (metadata !== undefined && out.version >= 6) writePairs(out, 3, metadata);
  out.close();
}

export function readFailure(failure: FieldReader): Failure {
  const code = failure.uint32(1);
  const message = failure.string(2);
  return failure.has(3) ? { code, message, metadata: readPairs(failure, 3) } : { code, message };
}

/** In every oneof of results, void has the field before the value's, and a failure the one after. */
export function writeResult(out: FieldWriter, valueField: number, result: Result): void {
  if (result === null) out.open(valueField - 1).close();
  else if (isFailure(result)) writeFailure(out, valueField + 1, result);
  else out.open(valueField).bytes(1, result).close();
}

export function readResult(fields: FieldReader, valueField: number): Result {
  const voidField = valueField - 1;
  const isVoid = fields.oneOf("result", voidField, valueField, valueField + 1) === voidField;
  return isVoid ? null : readOutcome(fields, valueField);
}

export function readOutcome(fields: FieldReader, valueField: number): Outcome {
  const field = fields.oneOf("result", valueField, valueField + 1);
  return field === valueField ? fields.message(field).bytes(1) : readFailure(fields.message(field));
}

export function writeSignal(out: FieldWriter, signal: SignalId, result: Result): void {
  if (typeof signal === "number") out.number(2, signal);
  else out.string(3, signal);
  writeResult(out, 5, result);
}

export function readSignalId(fields: FieldReader): SignalId {
  return fields.oneOf("signal index or name", 2, 3) === 2 ? fields.uint32(2) : fields.string(3);
}
