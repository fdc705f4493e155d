/** Decides whether a replayed command is the recorded one, and words the error when it is not. */
import {
  type Awaiting,
  type Command,
  type InvocationRef,
  isFailure,
  type Request,
  type Result,
  type Target,
} from "../protocol/journal.ts";

type Field = string | number | Result | undefined;
type Fields = Readonly<Record<string, Field>>;

const previewLength = 80;

const likelyCause =
  "Either the handler's code changed while this invocation was in flight, or it is not deterministic: look for " +
  "time, randomness or I/O outside ctx.run, and for use of the context inside it.";

/**
 * What must not change between attempts. Times are left out, since each attempt reads the clock anew; headers, which
 * may carry an attempt's trace; and whether a read was eager or lazy, which the runtime chooses.
 */
function fieldsOf(command: Command): Fields {
  switch (command.type) {
    case "output":
      return { result: command.result };
    case "getState":
    case "getLazyState":
    case "clearState":
    case "getPromise":
    case "peekPromise":
      return { key: command.key };
    case "setState":
      return { key: command.key, value: command.value };
    case "completePromise":
      return { key: command.key, result: command.result };
    case "call":
    case "send":
      return requestFields(command.request);
    case "sendSignal":
      return { invocation: command.invocationId, signal: command.signal, result: command.result };
    case "attach":
    case "getOutput":
      return refFields(command.ref);
    case "completeAwakeable":
      return { awakeable: command.awakeableId, result: command.result };
    default:
      return {};
  }
}

function targetFields({ service, handler, key, scope }: Target): Fields {
  return { target: `${service}/${handler}`, key: key || undefined, scope: scope || undefined };
}

function requestFields({ target, input, idempotencyKey, limitKey }: Request): Fields {
  return {
    ...targetFields(target),
    idempotencyKey: idempotencyKey || undefined,
    limitKey: limitKey || undefined,
    input,
  };
}

function refFields(ref: InvocationRef): Fields {
  if (ref.by === "id") return { invocation: ref.id };
  if (ref.by === "workflow") return { workflow: ref.service, key: ref.key, scope: ref.scope || undefined };
  return { ...targetFields(ref.target), idempotencyKey: ref.idempotencyKey };
}

function kindOf({ type }: Command): Command["type"] {
  if (type === "getLazyState") return "getState";
  return type === "getLazyStateKeys" ? "getStateKeys" : type;
}

function sameField(a: Field, b: Field): boolean {
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return a === b;
  if (isFailure(a)) return isFailure(b) && a.code === b.code && a.message === b.message;
  return !isFailure(b) && Buffer.compare(a, b) === 0;
}

export function matches(recorded: Command, found: Command): boolean {
  if (kindOf(recorded) !== kindOf(found) || (recorded.name ?? "") !== (found.name ?? "")) return false;
  const expected = fieldsOf(recorded);
  const actual = fieldsOf(found);
  for (const name in expected) if (!sameField(expected[name], actual[name])) return false;
  return true;
}

/** A long value is shown from shortly before the place where it differs from `other`. */
function describeField(field: Field, other: Field): string {
  if (typeof field !== "object" || field === null) return JSON.stringify(field);
  if (isFailure(field)) return `failure ${field.code} ${JSON.stringify(field.message)}`;
  const differsAt = other instanceof Uint8Array ? field.findIndex((byte, index) => byte !== other[index]) : 0;
  const from = differsAt < previewLength ? 0 : differsAt - previewLength / 2;
  const text = Buffer.from(field.subarray(from, from + previewLength)).toString();
  return `${from > 0 ? "…" : ""}${text || "(empty)"}${from + previewLength < field.length ? "…" : ""}`;
}

function describeCommand(command: Command, other?: Command): string {
  const others = other ? fieldsOf(other) : {};
  const fields = Object.entries(fieldsOf(command))
    .filter(([, field]) => field !== undefined)
    .map(([name, field]) => `${name}: ${describeField(field, others[name])}`);
  const name = command.name ? ` ${JSON.stringify(command.name)}` : "";
  return `${kindOf(command)}${name}${fields.length > 0 ? ` (${fields.join(", ")})` : ""}`;
}

function describeAwaiting({ completions, signals, nested }: Awaiting): string[] {
  return [
    ...completions.map((id) => `completion ${id}`),
    ...signals.map((signal) => `signal ${JSON.stringify(signal)}`),
    ...nested.flatMap(describeAwaiting),
  ];
}

function message(index: number, recorded: string, found: string): string {
  return `Replay does not match the journal at command ${index}.\n  Recorded: ${recorded}\n  Found: ${found}\n${likelyCause}`;
}

export function commandMismatch(index: number, recorded: Command, found: Command): string {
  const action = found.type === "output" ? "the handler ended with " : "";
  return message(index, describeCommand(recorded, found), action + describeCommand(found, recorded));
}

export function waitMismatch(index: number, recorded: Command, awaiting: Awaiting): string {
  const awaited = describeAwaiting(awaiting).join(", ");
  const shown = awaited.length > previewLength ? `${awaited.slice(0, previewLength)}…` : awaited;
  return message(index, describeCommand(recorded), `the handler waits for what the journal does not hold (${shown})`);
}
