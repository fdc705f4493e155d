import { timerDueMs } from "../engine/keys.ts";
import type { Invocation } from "../engine/state.ts";
import { type JournalLine, listJournal } from "../inspect/journals.ts";
import { type OpenCommand, OpenCommands } from "../inspect/open-commands.ts";
import type { Gateway } from "../node/gateway.ts";
import { Refusal } from "../protocol/refusal.ts";
import { base64Of, entryView, outcomeView, summaryOf } from "./invocation-views.ts";
import type { InvocationDetail, JournalExport } from "./views.ts";
import { waitsOf } from "./waits.ts";

export async function detailOf(
  gateway: Gateway,
  invocation: Invocation,
  from: number,
  limit: number,
): Promise<InvocationDetail> {
  const { status, failures, outcome, wakeTimer, journalLength } = invocation;
  const open = new OpenCommands();
  const page: (readonly [JournalLine, OpenCommand | undefined])[] = [];
  for await (const lines of listJournal(gateway, invocation)) {
    for (const line of lines) {
      const command = open.read(line);
      if (line.index >= from && page.length < limit) page.push([line, command]);
    }
    // Only what it waits for takes the whole journal. The id of a call is in the entry after it.
    if (status === "finished" && (lines.at(-1)?.index ?? 0) >= from + limit) break;
  }
  const length = journalLength + (outcome !== undefined && journalLength > 0 ? 1 : 0);
  return {
    ...summaryOf(invocation),
    deploymentId: invocation.deploymentId,
    idempotencyKey: invocation.idempotencyKey,
    cancelled: invocation.cancelled,
    expiresAtMs: outcome && invocation.modifiedAtMs + invocation.retentionMs,
    lastError: failures && {
      code: failures.last.code,
      message: failures.last.message,
      stack: failures.last.stack,
      command: failures.last.command,
      sinceMs: failures.sinceMs,
      nextRetryAtMs: status === "backingOff" && wakeTimer !== undefined ? timerDueMs(wakeTimer) : undefined,
    },
    outcome: outcome && outcomeView(outcome),
    waitingFor: await waitsOf(gateway, invocation, open),
    journal: {
      length,
      entries: page.map(([line, command]) => entryView(line, command)),
      next: from + limit < length ? from + limit : undefined,
    },
  };
}

/** The JSON of a `JournalExport` in parts, since a journal may be larger than a string can be. */
export function exportJournal(gateway: Gateway, invocation: Invocation): AsyncIterable<string> {
  const { id, target, kind, status, idempotencyKey, limitKey, createdAtMs, outcome, journalLength } = invocation;
  const expired = new Refusal(410, `the journal of ${id} is no longer kept: its retention has ended, or it was purged`);
  if (journalLength === 0) throw expired;
  const { awakeableStem, randomSeed } = gateway.secretsOf(invocation);
  const head: Omit<JournalExport, "entries" | "timesMs" | "outcome"> = {
    ...{ id, target, kind, status, idempotencyKey, limitKey, createdAtMs },
    randomSeed: String(randomSeed),
    awakeableStem: { base64: base64Of(awakeableStem) },
  };
  return (async function* () {
    const timesMs: number[] = [];
    yield `${jsonOf({ ...head, outcome }).slice(0, -1)},"entries":[`;
    for await (const lines of listJournal(gateway, invocation)) {
      const kept = lines.filter(({ index }) => index < journalLength);
      yield kept.map(({ index, entry }) => (index === 0 ? "" : ",") + jsonOf(entry)).join("");
      timesMs.push(...kept.map(({ atMs }) => atMs));
    }
    if (timesMs.length < journalLength) throw expired;
    yield `],"timesMs":${JSON.stringify(timesMs)}}`;
  })();
}

/** Bytes are replaced beforehand, as a buffer's own `toJSON` would first make an array of them. */
function jsonOf(value: unknown): string {
  const plain = (part: unknown): unknown => {
    if (part instanceof Uint8Array) return { base64: base64Of(part) };
    if (Array.isArray(part)) return part.map(plain);
    if (typeof part !== "object" || part === null) return part;
    return Object.fromEntries(Object.entries(part).map(([name, field]) => [name, plain(field)]));
  };
  return JSON.stringify(plain(value));
}
