import type { IncomingMessage } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import type { WatchEvents } from "../admin/views.ts";
import { limits } from "../limits.ts";
import { bodyOf, linesOf, queryOf, refusalOf, requestAdmin, segment } from "./admin-client.ts";
import type { KvFlags } from "./kv-get.ts";
import { changeCell, changeJson } from "./kv-history.ts";
import { Unreachable } from "./request.ts";
import { note, say, type Terminal } from "./terminal.ts";
import { valueCell, valueJson } from "./values.ts";
import { authorOf, timeOf } from "./words.ts";

type Event = Partial<Record<"id" | "event" | "data", string>>;

/** Once the server has answered, this outlasts its restarts, and goes on after the last event that it printed. */
export async function kvWatch(
  terminal: Terminal,
  service: string,
  key: string,
  flags: KvFlags & { after?: string },
): Promise<void> {
  const { signal } = terminal;
  const path = `/perdure/watch/${segment(service, "service's name")}`;
  let { after } = flags;
  let hasConnected = false;

  async function connect(): Promise<IncomingMessage | undefined> {
    try {
      const query = queryOf({ key, scope: flags.scope, after });
      const response = await requestAdmin(flags, path + query, undefined, { signal });
      if (response.headers["content-type"]?.startsWith("text/event-stream")) return response;
      const refusal = refusalOf(flags.adminUrl, response, await bodyOf(response));
      if (!hasConnected || (response.statusCode ?? 0) < 429) throw refusal;
    } catch (error) {
      if (!(error instanceof Unreachable && (hasConnected || signal?.aborted))) throw error;
    }
    return undefined;
  }

  for (let delayMs = 50; !signal?.aborted; delayMs = Math.min(2 * delayMs, limits.registerDelayMsMax)) {
    const response = await connect();
    if (response) {
      note(terminal, hasConnected ? "Connected again." : `Watching ${service}/${key}. Ctrl-C stops.`);
      hasConnected = true;
      delayMs = 50;
      for await (const event of eventsOf(response)) {
        print(terminal, event, flags.json);
        after = event.id ?? after;
      }
      if (!signal?.aborted) note(terminal, "The connection was lost: trying again.");
    }
    await sleep(delayMs);
  }
}

async function* eventsOf(response: IncomingMessage): AsyncGenerator<Event> {
  let event: Event = {};
  try {
    for await (const line of linesOf(response)) {
      const [, field, value] = /^(id|event|data): ?(.*)$/s.exec(line) ?? [];
      if (field !== undefined) event[field as keyof Event] = value;
      if (line !== "") continue;
      yield event;
      event = {};
    }
  } catch {
    // A stream that breaks is resumed like one that ends.
  }
}

function print(terminal: Terminal, { id, event, data = "" }: Event, json?: boolean): void {
  if (event === "change") {
    const change: WatchEvents["change"] = JSON.parse(data);
    if (json) say(terminal, changeJson(change, { event, id }));
    else say(terminal, `${timeOf(change.atMs)}  ${authorOf(change)}  ${change.name} = ${changeCell(change)}`);
  } else if (event === "state") {
    const { state }: WatchEvents["state"] = JSON.parse(data);
    if (json) {
      const members = state.map(({ name, base64 }) => `${JSON.stringify(name)}:${valueJson(base64)}`);
      say(terminal, `${JSON.stringify({ event, id }).slice(0, -1)},"state":{${members.join(",")}}}`);
    } else if (state.length === 0) say(terminal, "now  (no state)");
    else for (const { name, base64 } of state) say(terminal, `now  ${name} = ${valueCell(base64)}`);
  }
}
