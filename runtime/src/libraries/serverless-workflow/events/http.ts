/** The HTTP binding of CloudEvents 1.0: structured, binary and batch mode. */
import { isUtf8 } from "node:buffer";
import { badEvent, type CloudEvent, checkBatch, checkEvent } from "./cloud-event.ts";

export interface Message {
  /** Names are in lower case, and each character of a value stands for one byte, as Node.js gives them. */
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly body: Buffer;
  /** The body, decoded by its byte-order mark or its charset. */
  text(): string;
}

const structured = "application/cloudevents+json";
const batch = "application/cloudevents-batch+json";

/** Gives all the events of a request, or throws a `TerminalError` for the first fault. */
export function readEvents(message: Message): CloudEvent[] {
  const { headers } = message;
  const encoding = headers["content-encoding"] ?? "identity";
  if (encoding !== "identity") throw badEvent(`the content-encoding '${encoding}' is not supported`, 415);
  const mediaType = String(headers["content-type"] ?? "")
    .replace(/;.*/s, "")
    .trim()
    .toLowerCase();
  if (mediaType === structured) return [checkEvent(parseJson(message.text(), "the body"))];
  if (mediaType === batch) return readBatch(parseJson(message.text(), "the body"));
  if (mediaType.startsWith("application/cloudevents")) {
    throw badEvent(`the event format '${mediaType}' is not supported: send ${structured} or ${batch}`, 415);
  }
  if (Object.keys(headers).some((name) => name.startsWith("ce-"))) return [readBinary(message, mediaType)];
  throw badEvent(
    `the attribute 'specversion' is missing: send the header ce-specversion, or content-type ${structured} or ${batch}`,
  );
}

function readBatch(events: unknown): CloudEvent[] {
  if (!Array.isArray(events)) throw badEvent(`a batch must be a JSON array: send a single event as ${structured}`);
  return checkBatch(events);
}

function readBinary(message: Message, mediaType: string): CloudEvent {
  const attributes = Object.entries(message.headers)
    .filter(([name]) => name.startsWith("ce-"))
    .map(([name, value]) => [name.slice(3), decodeHeader(name, String(value))] as const);
  const misplaced = attributes.find(([name]) => name === "data" || name === "data_base64");
  if (misplaced) throw badEvent(`bad event: '${misplaced[0]}' is no attribute, since the body is the data`);
  const datacontenttype = message.headers["content-type"];
  return checkEvent({
    ...Object.fromEntries(attributes),
    ...(datacontenttype && { datacontenttype }),
    ...dataOf(message, mediaType),
  });
}

function dataOf(message: Message, mediaType: string): { data?: unknown; data_base64?: string } {
  const { body, headers } = message;
  if (body.length === 0) return {};
  if (/[/+]json$/.test(mediaType)) return { data: parseJson(message.text(), `'data', which is ${mediaType},`) };
  const isText = /^text\/|[/+]xml$/.test(mediaType);
  // Text in an encoding that nobody named is kept as bytes, not guessed at.
  const isReadable = isUtf8(body) || /;\s*charset=/i.test(String(headers["content-type"]));
  return isText && isReadable ? { data: message.text() } : { data_base64: body.toString("base64") };
}

/** Some emitters encode nothing, so a `%` that starts no escape is kept, and a raw byte may be Latin-1. */
function decodeHeader(name: string, value: string): string {
  const unquoted = /^"(?:[^"\\]|\\.)*"$/.test(value) ? value.slice(1, -1).replace(/\\(.)/g, "$1") : value;
  const unescaped = unquoted.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  const bytes = Buffer.from(unescaped, "latin1");
  if (isUtf8(bytes)) return bytes.toString();
  if (unescaped === unquoted) return unquoted;
  throw badEvent(`bad event: the attribute '${name.slice(3)}' is not percent-encoded UTF-8`);
}

function parseJson(text: string, what: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw badEvent(`bad event: ${what} is not JSON: ${(error as Error).message}`);
  }
}
