import { isUtf8 } from "node:buffer";
import type { StateLine } from "../admin/state.ts";
import { printable } from "../telemetry/printable.ts";
import { type AdminFlags, getJsonLines } from "./admin-client.ts";
import { formatTable } from "./table.ts";

export interface KvGetFlags extends AdminFlags {
  readonly scope?: string;
  readonly json?: boolean;
}

const hexPreviewBytes = 32;
const { compare } = new Intl.Collator("en", { numeric: true });

export async function kvGet(service: string, key: string | undefined, flags: KvGetFlags): Promise<void> {
  const query = key === undefined ? "" : `?${new URLSearchParams({ key, scope: flags.scope ?? "" })}`;
  const path = `/perdure/state/${encodeURIComponent(service)}${query}`;
  const objects: StateLine[] = [];
  let othersCount = 0;
  for await (const line of getJsonLines<StateLine>(flags, path)) {
    if (line.scope !== flags.scope) othersCount += 1;
    else objects.push({ ...line, state: line.state.toSorted((a, b) => compare(a.name, b.name)) });
  }
  objects.sort((a, b) => compare(a.key, b.key));

  if (flags.json) process.stdout.write(`${key === undefined ? objectsJson(objects) : stateJson(objects[0], "")}\n`);
  else if (objects.length > 0) process.stdout.write(stateTable(objects, key === undefined));
  else note(`${service} has no state${key === undefined ? "" : ` for the key '${key}'`}.`);
  if (othersCount > 0) note(`Keys in other scopes, not shown: ${othersCount}. Choose a scope with --scope.`);
}

function note(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

function stateTable(objects: readonly StateLine[], withKeys: boolean): string {
  const rows = objects.flatMap(({ key, state }) =>
    state.map(({ name, base64 }) => [...(withKeys ? [key || '""'] : []), name, valueCell(base64)]),
  );
  return formatTable([...(withKeys ? ["KEY"] : []), "NAME", "VALUE"], rows);
}

function valueCell(base64: string): string {
  const bytes = Buffer.from(base64, "base64");
  if (bytes.length === 0) return "(empty)";
  if (isUtf8(bytes) && !bytes.includes(0)) return bytes.toString();
  const preview = bytes.toString("hex", 0, hexPreviewBytes) + (bytes.length > hexPreviewBytes ? "…" : "");
  return `0x${preview} (${bytes.length} ${bytes.length === 1 ? "byte" : "bytes"})`;
}

// The JSON is put together as text, since parsing the values would round their large numbers.
function objectsJson(objects: readonly StateLine[]): string {
  return jsonObject(
    objects.map((object) => [object.key, stateJson(object, "  ")]),
    "",
  );
}

function stateJson(object: StateLine | undefined, indent: string): string {
  return jsonObject(object?.state.map(({ name, base64 }) => [name, valueJson(base64)]) ?? [], indent);
}

function jsonObject(members: readonly (readonly [name: string, json: string])[], indent: string): string {
  if (members.length === 0) return "{}";
  const lines = members.map(([name, json]) => `${indent}  ${printable(JSON.stringify(name))}: ${json}`);
  return `{\n${lines.join(",\n")}\n${indent}}`;
}

function valueJson(base64: string): string {
  const bytes = Buffer.from(base64, "base64");
  const text = bytes.toString();
  // In valid JSON, line breaks and tabs can only stand between tokens.
  return isUtf8(bytes) && isJson(text) ? printable(text.replace(/[\n\r\t]/g, "")) : JSON.stringify({ base64 });
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
