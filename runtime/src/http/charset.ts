/** Handlers read text as UTF-8, in every SDK. Text that comes in another encoding is changed here, once. */
import { isUtf8 } from "node:buffer";
import { Refusal } from "../protocol/refusal.ts";

const parameter = /;\s*([^\s;=]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s;]*))/g;
const readAsUtf8 = /^(utf-?8|(us-)?ascii|)$/;
const jsonStarts = Buffer.from('{[" \t\r\n');

/**
 * JSON as UTF-8 with no byte-order mark; the same buffer if it needs no change. Clients label encrypted and
 * compressed values as JSON too, so without a charset a body is changed or refused only if it does read as JSON.
 */
export function jsonInUtf8(body: Buffer, contentType: string | undefined): Buffer {
  const declared = charsetOf(contentType);
  const evident = markedEncoding(body) ?? unmarkedUtf16(body);
  if (declared !== undefined) return convert(body, evident ?? declared);
  if (evident !== undefined) {
    if (evident === "utf-32") throw unknownCharset(evident);
    const text = decode(body, evident, false).replace(/^\uFEFF+/, "");
    return text === "" || isJson(text) ? convert(body, evident) : body;
  }
  if (isUtf8(body) || !isJson(body.toString())) return body;
  throw notIn("utf-8");
}

/** Like `jsonInUtf8`, for a body that is certain to be text. */
export function textInUtf8(body: Buffer, contentType: string | undefined): Buffer {
  const encoding = markedEncoding(body) ?? charsetOf(contentType) ?? unmarkedUtf16(body);
  if (encoding !== undefined) return convert(body, encoding);
  if (isUtf8(body)) return body;
  throw notIn("utf-8");
}

/** Undefined for none, and for UTF-8. */
function charsetOf(contentType: string | undefined): string | undefined {
  if (!contentType?.includes(";")) return undefined;
  for (const [, name, quoted, bare] of contentType.matchAll(parameter)) {
    if (name?.toLowerCase() !== "charset") continue;
    const charset = (quoted ?? bare ?? "").toLowerCase();
    return readAsUtf8.test(charset) ? undefined : charset;
  }
  return undefined;
}

function markedEncoding(body: Buffer): string | undefined {
  if (body[0] === 0xef) return body[1] === 0xbb && body[2] === 0xbf ? "utf-8" : undefined;
  if (body[0] === 0xfe) return body[1] === 0xff ? "utf-16be" : undefined;
  if (body[0] === 0xff && body[1] === 0xfe) return body[2] === 0 && body[3] === 0 ? "utf-32" : "utf-16le";
  return body[0] === 0 && body.length >= 4 && body.readUInt32BE() === 0xfeff ? "utf-32" : undefined;
}

/** JSON starts with an ASCII character, whose zero half gives UTF-16 away. */
function unmarkedUtf16(body: Buffer): string | undefined {
  if (body.length < 4 || (body[0] !== 0 && body[1] !== 0)) return undefined;
  if (jsonStarts.includes(body[0] as number)) return "utf-16le";
  return jsonStarts.includes(body[1] as number) ? "utf-16be" : undefined;
}

function convert(body: Buffer, charset: string): Buffer {
  const encoding = charset === "utf-16" && body[0] === 0 ? "utf-16be" : charset;
  return Buffer.from(decode(body, encoding, true).replace(/^\uFEFF+/, ""));
}

function decode(body: Buffer, encoding: string, fatal: boolean): string {
  try {
    const decoder = new TextDecoder(encoding, { fatal });
    // As a stream, since some releases of Node.js otherwise read windows-1252 as if it had no euro sign.
    return decoder.decode(body, { stream: true }) + decoder.decode();
  } catch (error) {
    throw error instanceof RangeError ? unknownCharset(encoding) : notIn(encoding);
  }
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function unknownCharset(charset: string): Refusal {
  return new Refusal(400, `the request body's charset '${charset}' is not supported: send it in UTF-8`);
}

function notIn(encoding: string): Refusal {
  const advice = "send it in UTF-8, or name its charset in content-type, as in '; charset=iso-8859-1'";
  return new Refusal(400, `the request body is not valid ${encoding.toUpperCase()}: ${advice}`);
}
