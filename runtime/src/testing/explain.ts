/** Says in words what unfinished invocations wait for. */
import { objectKey } from "../engine/keys.ts";
import type { Invocation } from "../engine/state.ts";
import type { Gateway } from "../node/gateway.ts";
import type { AttemptError } from "../protocol/attempt.ts";
import { type Awaiting, cancelSignal, type Entry, isNotification, type Target } from "../protocol/journal.ts";
import type { Instruments } from "./instruments.ts";
import type { Ledger } from "./ledger.ts";

export interface Explanation {
  readonly lines: string[];
  /** Those of the invocations named in the lines whose last attempt failed. */
  readonly failing: Invocation[];
}

export function nameOf({ service, key, handler }: Target): string {
  return `${service}/${key === "" ? "" : `${key}/`}${handler}`;
}

/** The handler's own error, as far as the runtime keeps it. */
export function errorOf({ message, stack }: AttemptError): Error {
  return Object.assign(new Error(message), stack && { stack });
}

export async function unfinishedRows(gateway: Gateway, ledger: Ledger): Promise<Map<string, Invocation>> {
  return new Map(await gateway.tables.get(0, "invocations", [...ledger.unfinished]));
}

/** Follows calls and locks from one invocation on. Others that fail are named too, as they are often the cause. */
export async function explain(
  firstId: string,
  gateway: Gateway,
  ledger: Ledger,
  instruments: Instruments,
): Promise<Explanation> {
  const rows = await unfinishedRows(gateway, ledger);
  const lines: string[] = [];
  const failing: Invocation[] = [];
  const ids = new Set([firstId]);

  function waitsOf(journal: readonly Entry[], { completions, signals, nested }: Awaiting): string[] {
    return [
      ...completions.map((completionId) => describeCompletion(journal, completionId, ids)),
      ...signals
        .filter((signal) => signal !== cancelSignal)
        .map((signal) => (typeof signal === "string" ? `the signal ${JSON.stringify(signal)}` : "an awakeable")),
      ...nested.flatMap((inner) => waitsOf(journal, inner)),
    ];
  }

  for (const id of ids) {
    const row = rows.get(id);
    if (row === undefined) continue;
    let text: string;
    if (isFailing(row)) {
      failing.push(row);
      text = describeFailure(row);
    } else if (row.status === "queued") {
      const writer = (await gateway.tables.get(0, "objects", [objectKey(row.target)]))[0]?.[1].writer ?? "";
      const holder = rows.get(writer);
      ids.add(writer);
      text = `waits for the lock${holder ? `, which ${nameOf(holder.target)} holds` : ""}`;
    } else if (row.status === "scheduled") {
      text = `starts at ${new Date(row.startAtMs).toISOString()}`;
    } else {
      const awaiting = instruments.awaitingOf(id) ?? row.awaiting;
      const waits = awaiting ? waitsOf(ledger.invocations.get(id)?.journal ?? [], awaiting) : [];
      text = waits.length > 0 ? `waits for ${[...new Set(waits)].join(", ")}` : `is ${row.status}`;
    }
    lines.push(`${nameOf(row.target)} ${text}`);
  }
  for (const row of rows.values()) {
    if (ids.has(row.id) || !isFailing(row)) continue;
    failing.push(row);
    lines.push(`Elsewhere, ${nameOf(row.target)} ${describeFailure(row)}`);
  }
  return { lines, failing };
}

function isFailing({ status, failures }: Invocation): boolean {
  return failures !== undefined && (status === "paused" || status === "backingOff");
}

export function describeFailure({ status, failures }: Invocation): string {
  const step = failures?.last.command?.type === "run" ? failures.last.command.name : undefined;
  const where = step ? ` in the step ${JSON.stringify(step)}` : "";
  const times = failures?.count === 1 ? "once" : `${failures?.count} times`;
  return `failed ${times}${where}${status === "paused" ? " and is paused" : ""}: ${failures?.last.message}`;
}

/** Adds to `ids` the invocation that the completion depends on. */
function describeCompletion(journal: readonly Entry[], completionId: number, ids: Set<string>): string {
  const command = journal.find(
    (entry) => !isNotification(entry) && "completionId" in entry && entry.completionId === completionId,
  );
  switch (command?.type) {
    case "call":
      for (const entry of journal) {
        if (entry.type === "invocationId" && entry.completionId === command.idCompletionId) ids.add(entry.invocationId);
      }
      return `its call to ${nameOf(command.request.target)}`;
    case "attach":
      if (command.ref.by === "id") ids.add(command.ref.id);
      return "the end of another invocation";
    case "getPromise":
      return `the promise ${JSON.stringify(command.key)}`;
    case "sleep":
      return `a sleep until ${new Date(command.wakeAtMs).toISOString()}`;
    case "run":
      return `the step ${JSON.stringify(command.name ?? "")}`;
    default:
      return "the runtime";
  }
}
