/** Journal entries in the JSON of Restate's `sys_journal`, which its command line parses. */
import type { HandlerKind } from "../protocol/handler.ts";
import type { Awaiting, Command, Entry, InvocationRef, Notification, Pairs } from "../protocol/journal.ts";
import { isFailure, isNotification, type Request, type Result, type Target } from "../protocol/journal.ts";

/** What an entry does not say itself. */
export interface EntryContext {
  /** The id that a call or a send was given. */
  readonly invokedId?: string;
  /** Where it goes, as that is deployed now. */
  readonly callee?: Callee;
}

export interface Callee {
  readonly kind: HandlerKind;
  readonly inWorkflow: boolean;
  readonly retentionMs: number;
  readonly journalRetentionMs: number;
}

/** The command line shows a call only if it has a span, and this one says that there is none. */
const noSpan = {
  span_context: {
    trace_id: Array(16).fill(0),
    span_id: Array(8).fill(0),
    trace_flags: 0,
    is_remote: false,
    trace_state: "",
  },
  cause: null,
};

const renamed: Partial<Record<string, string>> = {
  getState: "GetEagerState",
  getStateKeys: "GetEagerStateKeys",
  send: "OneWayCall",
  attach: "AttachInvocation",
  getOutput: "GetInvocationOutput",
  invocationId: "CallInvocationId",
  stateKeys: "GetLazyStateKeys",
};

export function typeName(type: Entry["type"]): string {
  return renamed[type] ?? type.charAt(0).toUpperCase() + type.slice(1);
}

export function entryType(entry: Entry): string {
  return `${isNotification(entry) ? "Notification" : "Command"}: ${kindOf(entry)}`;
}

export function entryJson(entry: Entry, context: EntryContext): string {
  if (!isNotification(entry)) {
    return JSON.stringify({
      Command: { [kindOf(entry)]: { ...commandFields(entry, context), name: entry.name ?? "" } },
    });
  }
  const fields = { [kindOf(entry)]: notificationFields(entry) };
  return JSON.stringify({ Notification: entry.type === "signal" ? fields : { Completion: fields } });
}

export function futureJson({ combinator, completions, signals, nested }: Awaiting): object {
  const names = {
    race: "FirstCompleted",
    allSettled: "AllCompleted",
    any: "FirstSucceededOrAllFailed",
    all: "AllSucceededOrFirstFailed",
  };
  const leaves = [
    ...completions.map((id) => ({ CompletionId: id })),
    ...signals.map((id) => (typeof id === "number" ? { SignalIndex: id } : { SignalName: id })),
  ];
  return { [names[combinator]]: [...leaves.map((leaf) => ({ Single: leaf })), ...nested.map(futureJson)] };
}

function kindOf(entry: Entry): string {
  return typeName(entry.type === "completion" ? entry.of : entry.type);
}

function commandFields(command: Command, context: EntryContext): object {
  const completion = "completionId" in command ? { completion_id: command.completionId } : {};
  const key = "key" in command ? { key: command.key } : {};
  switch (command.type) {
    case "input":
      return { headers: headersJson(command.headers), payload: [...command.value] };
    case "output":
      return { result: resultJson(command.result) };
    case "getState":
      return { ...key, result: resultJson(command.value) };
    case "getStateKeys":
      return { state_keys: command.keys };
    case "setState":
      return { ...key, value: [...command.value] };
    case "completePromise":
      return { ...key, value: resultJson(command.result), ...completion };
    case "sleep":
      return { wake_up_time: command.wakeAtMs, ...completion };
    case "call":
    case "send":
      return {
        request: requestJson(command.request, context),
        invocation_id_completion_id: command.idCompletionId,
        ...(command.type === "call"
          ? { result_completion_id: command.completionId }
          : { invoke_time: command.startAtMs }),
      };
    case "sendSignal":
      return {
        target_invocation_id: command.invocationId,
        signal_id: signalJson(command.signal),
        result: resultJson(command.result),
      };
    case "attach":
    case "getOutput":
      return { target: refJson(command.ref), ...completion };
    case "completeAwakeable":
      return { id: command.awakeableId, result: resultJson(command.result) };
    case "custom":
      return { code: command.code, payload: [...command.payload] };
    default:
      return { ...key, ...completion };
  }
}

function notificationFields(entry: Notification): object {
  if (entry.type === "signal") return { id: signalJson(entry.signal), result: resultJson(entry.result) };
  const completion = { completion_id: entry.completionId };
  if (entry.type === "invocationId") return { ...completion, invocation_id: entry.invocationId };
  if (entry.type === "stateKeys") return { ...completion, state_keys: entry.keys };
  return entry.of === "sleep" ? completion : { ...completion, result: resultJson(entry.result) };
}

function resultJson(result: Result): unknown {
  if (result === null) return "Void";
  if (!isFailure(result)) return { Success: [...result] };
  const metadata = (result.metadata ?? []).map(([key, value]) => ({ key, value }));
  return { Failure: { code: result.code, message: result.message, metadata } };
}

function signalJson(signal: number | string): object {
  return typeof signal === "number" ? { Index: signal } : { Name: signal };
}

function headersJson(headers: Pairs): object[] {
  return headers.map(([name, value]) => ({ name, value }));
}

function refJson(ref: InvocationRef): object {
  if (ref.by === "id") return { InvocationId: ref.id };
  if (ref.by === "workflow") return { Workflow: { service_name: ref.service, key: ref.key, scope: ref.scope ?? null } };
  const { service, key, handler } = ref.target;
  const names = { service_name: service, service_key: key || null, service_handler: handler };
  return { IdempotentRequest: { ...names, idempotency_key: ref.idempotencyKey } };
}

function targetJson({ service: name, handler, key, scope }: Target, callee: Callee | undefined): object {
  const kind = callee?.kind ?? (key === "" ? "service" : "exclusive");
  const common = { name, handler, scope: scope ?? null };
  if (kind === "service") return { Service: common };
  const handler_ty = { exclusive: "Exclusive", workflow: "Workflow", shared: "Shared" }[kind];
  return { [callee?.inWorkflow ? "Workflow" : "VirtualObject"]: { ...common, key, handler_ty } };
}

function requestJson(request: Request, { invokedId, callee }: EntryContext): object {
  return {
    invocation_id: invokedId,
    invocation_target: targetJson(request.target, callee),
    span_context: noSpan,
    parameter: [...request.input],
    headers: headersJson(request.headers),
    idempotency_key: request.idempotencyKey ?? null,
    completion_retention_duration: durationJson(callee?.retentionMs),
    journal_retention_duration: durationJson(callee?.journalRetentionMs),
  };
}

function durationJson(ms = 0): object {
  return { secs: Math.floor(ms / 1000), nanos: Math.floor(ms % 1000) * 1e6 };
}
