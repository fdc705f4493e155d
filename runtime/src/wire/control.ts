/** The messages that open and close an attempt. */
import { limits } from "../limits.ts";
import type { AttemptError, AttemptStart } from "../protocol/attempt.ts";
import type { Awaiting, Bytes } from "../protocol/journal.ts";
import { commandCodes, commandTypes, firstCustomCode } from "./commands.ts";
import type { FieldReader } from "./field-reader.ts";
import type { FieldWriter } from "./field-writer.ts";
import { WireError } from "./wire-error.ts";

/** The first message of an attempt. `knownEntries` commands and notifications follow it. */
export interface StartMessage extends Omit<AttemptStart, "journal" | "awakeableStem" | "randomSeed"> {
  readonly type: "start";
  readonly awakeableStem: Bytes;
  readonly knownEntries: number;
  /** Absent in V5, where an SDK makes its seed from the stem. */
  readonly randomSeed?: bigint;
}

export function writeStart(out: FieldWriter, start: StartMessage): void {
  out.bytes(1, start.awakeableStem).string(2, start.invocationId).number(3, start.knownEntries);
  for (const [key, value] of start.state) out.open(4).string(1, key).bytes(2, value).close();
  if (start.partialState) out.number(5, 1);
  if (start.key !== "") out.string(6, start.key);
  out.number(7, start.retriesSinceLastEntry || undefined).number(8, start.sinceLastEntryMs || undefined);
  if (out.version >= 6) out.bigint(9, start.randomSeed);
  if (out.version >= 7) out.string(10, start.scope).string(11, start.limitKey).string(12, start.idempotencyKey);
}

export function readStart(fields: FieldReader, version: number): StartMessage {
  return {
    type: "start",
    awakeableStem: fields.bytes(1),
    invocationId: fields.string(2),
    knownEntries: fields.uint32(3),
    state: new Map(fields.messages(4, (entry) => [entry.string(1), entry.bytes(2)] as const)),
    partialState: fields.uint32(5) !== 0,
    key: fields.string(6),
    retriesSinceLastEntry: fields.uint32(7),
    sinceLastEntryMs: fields.uint64(8),
    randomSeed: version >= 6 ? fields.bigint(9) : undefined,
    scope: fields.string(10) || undefined,
    limitKey: fields.string(11) || undefined,
    idempotencyKey: fields.string(12) || undefined,
  };
}

const behaviors = ["retry", "pause", "fail"] as const;

/** `behavior` came with V7, but Restate 1.7 obeys it under V6 too, and older runtimes skip the field. */
export function writeError(out: FieldWriter, error: AttemptError): void {
  const { index, name, type } = error.command ?? {};
  out.number(1, error.code).string(2, error.message).string(3, error.stack).number(4, index).string(5, name);
  if (type !== undefined) out.number(6, type === "custom" ? firstCustomCode : commandCodes[type]);
  out.number(8, error.retryDelayMs);
  if (error.behavior !== undefined) out.number(9, behaviors.indexOf(error.behavior));
}

export function readError(fields: FieldReader): AttemptError {
  const behavior = behaviors[fields.uint32(9)];
  if (behavior === undefined) throw new WireError(`its behavior is ${fields.uint32(9)}, not retry, pause or fail`);
  const code = fields.uint32(6);
  const command = {
    index: fields.has(4) ? fields.uint32(4) : undefined,
    name: fields.string(5) || undefined,
    type: code >= firstCustomCode ? ("custom" as const) : commandTypes.get(code),
  };
  return {
    code: fields.uint32(1),
    message: fields.string(2),
    stack: fields.string(3) || undefined,
    command: Object.values(command).some((value) => value !== undefined) ? command : undefined,
    retryDelayMs: fields.has(8) ? fields.uint64(8) : undefined,
    behavior: behavior === "retry" ? undefined : behavior,
  };
}

/** By their numbers, where 0 stands for a combinator that the SDK does not know. */
const combinators = ["race", "race", "allSettled", "any", "all"] as const;

export function writeAwaiting(out: FieldWriter, field: number, awaiting: Awaiting): void {
  writeLeaves(out.open(field), awaiting);
  for (const nested of awaiting.nested) writeAwaiting(out, 4, nested);
  out.number(5, combinators.lastIndexOf(awaiting.combinator)).close();
}

export function readAwaiting(fields: FieldReader, depth = 1): Awaiting {
  if (depth > limits.awaitingDepthMax) {
    throw new WireError(`what it awaits is nested more than ${limits.awaitingDepthMax} deep`);
  }
  return {
    ...readFlatAwaiting(fields),
    combinator: combinators[fields.uint32(5)] ?? "race",
    nested: fields.messages(4, (nested) => readAwaiting(nested, depth + 1)),
  };
}

/** Before V7 a suspension lists the leaves alone, and any one of them ends it. */
export function writeFlatAwaiting(out: FieldWriter, awaiting: Awaiting): void {
  writeLeaves(out, awaiting);
  for (const nested of awaiting.nested) writeFlatAwaiting(out, nested);
}

export function readFlatAwaiting(fields: FieldReader): Awaiting {
  const signals = [...fields.uint32s(2), ...fields.strings(3)];
  return { combinator: "race", completions: fields.uint32s(1), signals, nested: [] };
}

function writeLeaves(out: FieldWriter, { completions, signals }: Awaiting): void {
  const indexes = signals.filter((signal) => typeof signal === "number");
  out.packed(1, completions).packed(2, indexes);
  for (const signal of signals) if (typeof signal === "string") out.string(3, signal);
}
