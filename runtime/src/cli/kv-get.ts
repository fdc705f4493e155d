import type { StateLine } from "../admin/views.ts";
import { parseDurationMs } from "../protocol/duration.ts";
import { printable } from "../telemetry/printable.ts";
import { getJsonLines, type PrintFlags, queryOf, segment } from "./admin-client.ts";
import { formatTable } from "./table.ts";
import { note, type Terminal } from "./terminal.ts";
import { valueCell, valueJson } from "./values.ts";

export interface KvFlags extends PrintFlags {
  readonly scope?: string;
  readonly asOf?: string;
}

/** An object, or with `name` one of its values. */
export interface Place {
  readonly service: string;
  readonly key: string;
  readonly name?: string;
}

const { compare } = new Intl.Collator("en", { numeric: true });

export async function kvGet(
  terminal: Terminal,
  service: string,
  key: string | undefined,
  flags: KvFlags,
): Promise<void> {
  if (key === undefined && flags.asOf !== undefined) throw new Error("--as-of needs a key");
  const query =
    key === undefined
      ? ""
      : queryOf({ key, scope: flags.scope, at: flags.asOf === undefined ? undefined : momentMs(flags.asOf) });
  const path = `/perdure/state/${segment(service, "service's name")}${query}`;
  const objects: StateLine[] = [];
  let othersCount = 0;
  for await (const line of getJsonLines<StateLine>(flags, path)) {
    if (line.scope !== flags.scope) othersCount += 1;
    else objects.push({ ...line, state: line.state.toSorted((a, b) => compare(a.name, b.name)) });
  }
  objects.sort((a, b) => compare(a.key, b.key));

  if (flags.json) terminal.out(`${key === undefined ? objectsJson(objects) : stateJson(objects[0], "")}\n`);
  else if (objects.length > 0) terminal.out(stateTable(objects, key === undefined));
  else note(terminal, `${service} has no state${key === undefined ? "" : ` for the key '${key}'`}.`);
  if (othersCount > 0) note(terminal, `Keys in other scopes, not shown: ${othersCount}. Choose a scope with --scope.`);
}

function momentMs(text: string): number {
  const agoMs = parseDurationMs(text.replace(/ ago$/, ""));
  if (agoMs !== undefined) return Math.max(0, Date.now() - agoMs);
  // The date parser would take nearly anything for some date.
  const ms = /^\d{13}$/.test(text) ? Number(text) : /^\d{4}-\d\d-\d\d/.test(text) ? Date.parse(text) : Number.NaN;
  if (!Number.isNaN(ms)) return ms;
  throw new Error(`bad --as-of '${text}': expected a time such as 2030-01-01T12:00Z, or a duration such as 10m`);
}

function stateTable(objects: readonly StateLine[], withKeys: boolean): string {
  const rows = objects.flatMap(({ key, state }) =>
    state.map(({ name, base64 }) => [...(withKeys ? [key || '""'] : []), name, valueCell(base64)]),
  );
  return formatTable([...(withKeys ? ["KEY"] : []), "NAME", "VALUE"], rows);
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
