import type { Bytes } from "../protocol/journal.ts";
import type { HandlerManifest } from "../protocol/manifest.ts";
import { Refusal } from "../protocol/refusal.ts";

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

function matches(accepted: string, contentType: string): boolean {
  if (accepted === contentType) return true;
  const pattern = mediaTypeOf(accepted);
  if (pattern === "*/*") return true;
  const mediaType = mediaTypeOf(contentType);
  return pattern.endsWith("/*") ? mediaType.startsWith(pattern.slice(0, -1)) : mediaType === pattern;
}

function mediaTypeOf(contentType: string): string {
  const end = contentType.indexOf(";");
  return (end === -1 ? contentType : contentType.slice(0, end)).trim().toLowerCase();
}

/** `handler` is undefined for a result that has outlived its handler. */
export function outputContentType(handler: HandlerManifest | undefined, body: Bytes): string | undefined {
  const output = handler?.output;
  if (body.length === 0 && !output?.setContentTypeIfEmpty) return undefined;
  return output === undefined ? "application/json" : output.contentType;
}
