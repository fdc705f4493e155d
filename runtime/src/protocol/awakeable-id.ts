import type { Bytes } from "./journal.ts";

const prefix = "sign_1";
const indexBytes = 4;

/** An awakeable is a numbered signal: its id is the invocation's stem and the signal's index, in base64url. */
export function formatAwakeableId(stem: Bytes, signal: number): string {
  const bytes = Buffer.allocUnsafe(stem.length + indexBytes);
  bytes.set(stem);
  bytes.writeUInt32BE(signal, stem.length);
  return prefix + bytes.toString("base64url");
}

export function parseAwakeableId(id: string): { stem: Bytes; signal: number } | undefined {
  if (!/^sign_1[\w-]+={0,2}$/.test(id)) return undefined;
  const bytes = Buffer.from(id.slice(prefix.length), "base64url");
  const stemBytes = bytes.length - indexBytes;
  if (stemBytes <= 0) return undefined;
  return { stem: bytes.subarray(0, stemBytes), signal: bytes.readUInt32BE(stemBytes) };
}
