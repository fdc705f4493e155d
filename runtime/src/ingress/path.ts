import { isUtf8 } from "node:buffer";
import { Refusal } from "../protocol/refusal.ts";

export interface Path {
  /** The path as it was sent, without the query. */
  readonly text: string;
  readonly segments: readonly string[];
  readonly query: URLSearchParams | undefined;
}

const needsDecoding = /[%\x80-\xff]/;

/**
 * Splits a request's URL. Segments are keys that users chose, so unlike a URL parser this keeps those that are
 * empty, `.` or `..`, and a `%` that starts no escape.
 */
export function parsePath(url: string): Path {
  const queryAt = url.indexOf("?");
  let text = queryAt === -1 ? url : url.slice(0, queryAt);
  // Proxies may send the scheme and the host as well.
  if (text[0] !== "/") text = text.replace(/^https?:\/\/[^/]*/i, "");
  const segments = text.slice(1).split("/");
  return {
    text,
    segments: needsDecoding.test(text) ? segments.map(decodeSegment) : segments,
    query: queryAt === -1 ? undefined : new URLSearchParams(url.slice(queryAt + 1)),
  };
}

function decodeSegment(segment: string): string {
  // Node gives each byte of a URL as one character.
  const unescaped = segment.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  const bytes = Buffer.from(unescaped, "latin1");
  if (!isUtf8(bytes)) throw new Refusal(400, `bad path: '${segment}' does not decode to UTF-8`);
  return bytes.toString();
}

/** Whether the path has nothing from `index` on, apart from a trailing slash. */
export function endsAt({ segments }: Path, index: number): boolean {
  return segments.length === index || (segments.length === index + 1 && segments[index] === "");
}

export function badPath(path: Path, expected: string): Refusal {
  return new Refusal(400, `bad path '${path.text}': expected ${expected}`);
}
