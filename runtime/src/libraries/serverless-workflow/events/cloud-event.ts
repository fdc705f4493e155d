/** The JSON format of CloudEvents 1.0: the form in which events are checked, kept and handed to workflows. */
import { limits } from "../../../limits.ts";
import { TerminalError } from "../../../sdk/index.ts";
import type { JsonObject } from "../definition.ts";

export type CloudEvent = JsonObject & { readonly id: string; readonly source: string; readonly type: string };

const required = ["specversion", "id", "source", "type"];
const texts = new Set([...required, "subject", "time", "datacontenttype", "dataschema"]);
const attributeName = /^[a-z\d][a-z\d_-]*$/;
const timestamp = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/i;
const base64 = /^[A-Za-z\d+/]*={0,2}$/;

export function badEvent(message: string, errorCode = 400): TerminalError {
  return new TerminalError(message, { errorCode });
}

/** Gives the event with its attributes' names in lower case, and without those that are null. */
export function checkEvent(value: unknown, label = "bad event"): CloudEvent {
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    throw badEvent(`${label}: expected a JSON object, found ${show(value)}`);
  }
  const event = new Map<string, unknown>();
  for (const [written, member] of Object.entries(value)) {
    const name = written.toLowerCase();
    if (member === undefined || (member === null && name !== "data")) continue;
    const fault = event.has(name) && event.get(name) !== member ? "is given twice" : faultOf(name, member);
    if (fault !== undefined) throw badEvent(`${label}: the attribute '${written.slice(0, 100)}' ${fault}`);
    event.set(name, member);
  }
  const missing = required.find((name) => !event.has(name));
  if (missing !== undefined) throw badEvent(`${label}: the attribute '${missing}' is missing`);
  if (event.has("data_base64")) {
    if ((event.get("data") ?? null) !== null) throw badEvent(`${label}: it has both 'data' and 'data_base64'`);
    event.delete("data");
  }
  const checked = Object.fromEntries(event) as CloudEvent;
  if (sizeOf(checked, label) > limits.eventBytesMax) {
    throw badEvent(`${label}: it is over the limit of ${limits.eventBytesMax} bytes`, 413);
  }
  return checked;
}

export function checkBatch(events: readonly unknown[]): CloudEvent[] {
  if (events.length > limits.eventsPerBatchMax) {
    throw badEvent(`the batch has ${events.length} events, over the limit of ${limits.eventsPerBatchMax}`, 413);
  }
  return events.map((event, index) => checkEvent(event, `bad event at index ${index} of the batch`));
}

function sizeOf(event: CloudEvent, label: string): number {
  try {
    return Buffer.byteLength(JSON.stringify(event));
  } catch {
    throw badEvent(`${label}: 'data' is nested too deeply`);
  }
}

function faultOf(name: string, value: unknown): string | undefined {
  if (name === "data") return undefined;
  if (name === "data_base64") {
    return typeof value === "string" && value.length % 4 === 0 && base64.test(value) ? undefined : "is not base64";
  }
  if (!attributeName.test(name)) return "has a bad name: use letters and digits";
  if (!texts.has(name)) {
    return typeof value === "object" ? `must be a string, a number or a boolean, but is ${show(value)}` : undefined;
  }
  if (typeof value !== "string") return `must be a string, but is ${show(value)}`;
  if (value === "" && required.includes(name)) return "is empty";
  if (name === "specversion" && value !== "1.0") return `must be "1.0", but is ${show(value)}`;
  if (name === "time" && !isTimestamp(value))
    return `must be a time such as 2030-01-31T12:00:00Z, but is ${show(value)}`;
  return undefined;
}

function isTimestamp(text: string): boolean {
  // RFC 3339 has leap seconds, and `Date` has none.
  return timestamp.test(text) && !Number.isNaN(Date.parse(text.replace(/(T\d\d:\d\d):60/i, "$1:59")));
}

function show(value: unknown): string {
  if (typeof value === "object" && value !== null) return Array.isArray(value) ? "an array" : "an object";
  return String(JSON.stringify(value)).slice(0, 100);
}
