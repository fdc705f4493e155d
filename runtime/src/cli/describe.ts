import type { EntryView, FailureView, InvocationDetail, PayloadView, SourceView } from "../admin/views.ts";
import { getView, type PrintFlags, queryOf, segment } from "./admin-client.ts";
import { withProgress } from "./progress.ts";
import { formatTable } from "./table.ts";
import { printJson, say, type Terminal } from "./terminal.ts";
import { valueCell } from "./values.ts";
import { statusOf, targetOf, timeOf } from "./words.ts";

const previewCharacters = 120;

export async function describe(terminal: Terminal, id: string, flags: PrintFlags): Promise<void> {
  const detail = await withProgress(terminal, "Reading the journal", readWhole(id, flags));
  if (flags.json) return printJson(terminal, detail);
  const { lastError, outcome, journal } = detail;
  const facts = [
    ["Id", detail.id],
    ["Target", targetOf(detail.target)],
    ["Status", statusOf(detail) + (detail.cancelled ? " (cancelled)" : "")],
    ...detail.waitingFor.map(({ text }) => ["Waiting", text]),
    ["Started by", sourceOf(detail.source)],
    ["Created", timeOf(detail.createdAtMs)],
    ["Finished", timeOf(detail.finishedAtMs)],
    ["Kept until", timeOf(detail.expiresAtMs)],
    ["Deployment", detail.deploymentId],
    ["Idempotency key", detail.idempotencyKey],
    ["Result", outcome && (outcome.ok ? previewOf(outcome.value) : failureOf(outcome.failure))],
    ["Failed attempts", detail.failedAttempts || undefined],
    ["Last error", lastError && failureOf(lastError)],
    ...(lastError?.stack?.split("\n").map((line) => ["", line]) ?? []),
  ];
  for (const [label, value] of facts) if (value !== undefined) say(terminal, `${String(label).padEnd(16)} ${value}`);
  if (journal.entries.length === 0) return;
  const rows = journal.entries.map(({ index, atMs, text, value, failure }) => [
    index,
    timeOf(atMs),
    text,
    failure ? failureOf(failure) : value && previewOf(value),
  ]);
  terminal.out(`\n${formatTable(["#", "TIME", "ENTRY", "VALUE"], rows)}`);
}

async function readWhole(id: string, flags: PrintFlags): Promise<InvocationDetail> {
  const path = `/perdure/invocations/${segment(id, "invocation's id")}`;
  const entries: EntryView[] = [];
  let from: number | undefined;
  for (;;) {
    const detail = await getView<InvocationDetail>(flags, path + queryOf({ from }), "journal");
    entries.push(...detail.journal.entries);
    from = detail.journal.next;
    if (from === undefined) return { ...detail, journal: { ...detail.journal, entries } };
  }
}

function sourceOf(source: SourceView): string {
  if (source.by === "ingress") return "ingress";
  return `${source.by === "invocation" ? targetOf(source.target) : source.by} ${source.id}`;
}

function failureOf({ code, message }: FailureView): string {
  return `${code}: ${message}`;
}

function previewOf({ text, base64 = "", bytes, cut }: PayloadView): string {
  if (text === undefined) return cut ? `(${bytes} bytes)` : valueCell(base64);
  if (cut || text.length > previewCharacters) return `${text.slice(0, previewCharacters)}… (${bytes} bytes)`;
  return text || "(empty)";
}
