import type { StateEdit } from "../admin/views.ts";
import { bodyOf, queryOf, refusalOf, requestAdmin, segment } from "./admin-client.ts";
import { readInput, requireJson } from "./input.ts";
import type { KvFlags, Place } from "./kv-get.ts";
import { printJson, say, type Terminal } from "./terminal.ts";

export async function kvSet(
  terminal: Terminal,
  place: Place,
  argument: string | undefined,
  flags: KvFlags & { file?: string; raw?: boolean },
): Promise<void> {
  const value = await readInput(terminal, argument, flags.file);
  if (value === undefined)
    throw new Error("there is no value: give one as the argument, with --file, or with - on standard input");
  if (!flags.raw) requireJson(value, "value", "pass --raw");
  await edit(terminal, place, value, flags);
}

export async function kvClear(terminal: Terminal, place: Place, flags: KvFlags & { all?: boolean }): Promise<void> {
  if ((place.name === undefined) !== (flags.all === true)) throw new Error("give either the name of a value or --all");
  await edit(terminal, place, undefined, flags);
}

async function edit(
  terminal: Terminal,
  { service, key, name }: Place,
  body: Buffer | undefined,
  flags: KvFlags,
): Promise<void> {
  const path = `/perdure/state/${segment(service, "service's name")}${queryOf({ key, scope: flags.scope, name })}`;
  const put = { method: "PUT", body, headers: { "content-type": "application/octet-stream" } };
  const response = await requestAdmin(flags, path, undefined, body ? put : { method: "DELETE" });
  const answer: Partial<StateEdit> = Object(await bodyOf(response));
  if (answer.applied === undefined) throw refusalOf(flags.adminUrl, response, answer);
  if (flags.json) return printJson(terminal, answer);
  const what = `${name === undefined ? "every value" : `'${name}'`} of ${service}/${key}`;
  if (answer.applied) say(terminal, `${body ? "Set" : "Cleared"} ${what}.`);
  else say(terminal, `Will ${body ? "set" : "clear"} ${what} when the writers ahead have finished.`);
}
