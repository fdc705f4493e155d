import type { IncomingHttpHeaders } from "node:http";
import { jsonInUtf8, textInUtf8 } from "../http/charset.ts";
import type { Bytes } from "../protocol/journal.ts";
import type { HandlerManifest } from "../protocol/manifest.ts";
import { Refusal } from "../protocol/refusal.ts";

const json = "application/json";
const anyInput: NonNullable<HandlerManifest["input"]> = { contentType: "*/*" };

/** Refuses a body that the handler's manifest does not allow. The body itself is the handler's to judge. */
export function checkInput(handler: HandlerManifest, contentType: string | undefined, body: Bytes): void {
  const { contentType: accepted, required } = handler.input ?? anyInput;
  if (contentType === undefined && body.length === 0 && (!required || accepted === undefined)) return;
  if (accepted === undefined) {
    throw new Refusal(400, `the handler '${handler.name}' takes no input: send no body and no content-type`);
  }
  if (contentType === undefined || !matches(accepted, contentType)) {
    const found = contentType === undefined ? "none" : `'${contentType}'`;
    throw new Refusal(
      400,
      `the handler '${handler.name}' takes content-type '${accepted}', but the request has ${found}`,
    );
  }
}

/** The body as its handler can read it. Only what the handler declares as JSON or plain text is ever changed. */
export function inputInUtf8(handler: HandlerManifest, headers: IncomingHttpHeaders, body: Buffer): Buffer {
  const mediaType = mediaTypeOf(handler.input?.contentType ?? "");
  const input = inUtf8(mediaType, headers, body);
  if (input === body) return body;
  // The handler sees these headers, and must not decode the text a second time.
  headers["content-type"] = `${mediaType}; charset=utf-8`;
  if (headers["content-length"] !== undefined) headers["content-length"] = String(input.length);
  return input;
}

/** The same for an awakeable's value or a record, where only the request says what it is. */
export function valueInUtf8(headers: IncomingHttpHeaders, body: Buffer): Buffer {
  const mediaType = mediaTypeOf(headers["content-type"] ?? "");
  // That is what curl calls any body, unless it is told otherwise.
  return inUtf8(mediaType === "application/x-www-form-urlencoded" ? json : mediaType, headers, body);
}

function inUtf8(mediaType: string, headers: IncomingHttpHeaders, body: Buffer): Buffer {
  if (body.length === 0 || (headers["content-encoding"] ?? "identity") !== "identity") return body;
  if (mediaType === json || mediaType.endsWith("+json")) return jsonInUtf8(body, headers["content-type"]);
  return mediaType === "text/plain" ? textInUtf8(body, headers["content-type"]) : body;
}

function matches(accepted: string, contentType: string): boolean {
  if (accepted === contentType) return true;
  const pattern = mediaTypeOf(accepted);
  if (pattern === "*/*") return true;
  const mediaType = mediaTypeOf(contentType);
  return pattern.endsWith("/*") ? mediaType.startsWith(pattern.slice(0, -1)) : mediaType === pattern;
}

function mediaTypeOf(contentType: string): string {
  if (contentType === json) return json;
  const end = contentType.indexOf(";");
  return (end === -1 ? contentType : contentType.slice(0, end)).trim().toLowerCase();
}

/** `handler` is undefined for a result that has outlived its handler. */
export function outputContentType(handler: HandlerManifest | undefined, body: Bytes): string | undefined {
  const output = handler?.output;
  if (body.length === 0 && !output?.setContentTypeIfEmpty) return undefined;
  return output === undefined ? json : output.contentType;
}
