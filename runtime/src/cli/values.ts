import { isUtf8 } from "node:buffer";
import { printable } from "../telemetry/printable.ts";

const hexPreviewBytes = 32;

/** Users' bytes for a table, which escapes them. */
export function valueCell(base64: string): string {
  const bytes = Buffer.from(base64, "base64");
  if (bytes.length === 0) return "(empty)";
  if (isUtf8(bytes) && !bytes.includes(0)) return bytes.toString();
  const preview = bytes.toString("hex", 0, hexPreviewBytes) + (bytes.length > hexPreviewBytes ? "…" : "");
  return `0x${preview} (${bytes.length} ${bytes.length === 1 ? "byte" : "bytes"})`;
}

/** Users' bytes as one line of JSON. They are not parsed, which would round their large numbers. */
export function valueJson(base64: string): string {
  const bytes = Buffer.from(base64, "base64");
  const text = bytes.toString();
  // In valid JSON, line breaks and tabs can only stand between tokens.
  return isUtf8(bytes) && isJson(text) ? printable(text.replace(/[\n\r\t]/g, "")) : JSON.stringify({ base64 });
}

export function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
