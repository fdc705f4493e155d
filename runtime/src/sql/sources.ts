/** The runtime's side of each table: it only reads, and leaves the making of rows to the query process. */
import { objectKey } from "../engine/keys.ts";
import { slotOfObject } from "../engine/routing.ts";
import type { Invocation } from "../engine/state.ts";
import { listInvocations } from "../inspect/invocations.ts";
import { type JournalLine, listJournal } from "../inspect/journals.ts";
import { type InboxLine, type InspectedObject, listInbox, listObjects } from "../inspect/objects.ts";
import type { Inspected, Selection } from "../inspect/selection.ts";
import { limits } from "../limits.ts";
import type { Gateway } from "../node/gateway.ts";
import type { Request } from "../protocol/journal.ts";
import type { Callee, EntryContext } from "./entry-json.ts";

export type Queried = Inspected & Pick<Gateway, "catalog">;

export interface InvocationItem extends Invocation {
  /** The kind of a shared handler does not say whether it belongs to a workflow. */
  readonly inWorkflow: boolean;
}

export interface JournalItem extends JournalLine, EntryContext {
  readonly id: string;
}

export interface InboxItem extends InboxLine {
  readonly service: string;
  readonly key: string;
  readonly slot: number;
}

/** Pages of a table's items. Those of an invocation or an object that is in `loaded` are skipped; the rest join it. */
export async function* readItems(
  runtime: Queried,
  table: string,
  selection: Selection,
  loaded: Set<string> | undefined,
): AsyncIterable<readonly unknown[]> {
  const { catalog } = runtime;
  const isNew = (key: string): boolean => loaded === undefined || loaded.size < loaded.add(key).size;
  async function* invocations(): AsyncIterable<Invocation[]> {
    for await (const page of listInvocations(runtime, selection)) yield page.filter(({ id }) => isNew(id));
  }
  async function* objects(): AsyncIterable<InspectedObject[]> {
    for await (const page of listObjects(runtime, selection)) yield page.filter((object) => isNew(objectKey(object)));
  }

  switch (table) {
    case "sys_invocation":
    case "sys_invocation_status":
    case "sys_journal_events":
      for await (const page of invocations()) {
        yield page.map((row) => ({ ...row, inWorkflow: catalog.service(row.target.service)?.ty === "WORKFLOW" }));
      }
      return;
    case "sys_journal":
      return yield* expand(invocations(), (invocation) => journalItems(runtime, invocation));
    case "sys_inbox":
      return yield* expand(objects(), (object) => inboxItems(runtime, object));
    case "state":
    case "sys_promise":
    case "sys_keyed_service_status":
      return yield* objects();
    case "sys_deployment":
      return yield catalog.deployments().filter(({ id }) => isNew(id));
    case "sys_service":
      return yield catalog.serviceInfos().filter(({ manifest }) => isNew(manifest.name));
    case "sys_rules":
      return yield catalog.rules().filter(({ pattern }) => isNew(pattern));
    default:
      throw new Error(`the table ${table} has no source`);
  }
}

/** Gathers the items of many owners into pages. What needed a read of its own may be large, and goes on at once. */
async function* expand<Owner, Item>(
  owners: AsyncIterable<Owner[]>,
  itemsOf: (owner: Owner) => AsyncIterable<Item[]>,
): AsyncIterable<Item[]> {
  for await (const page of owners) {
    const items: Item[] = [];
    for (const owner of page) {
      let isFirst = true;
      for await (const more of itemsOf(owner)) {
        if (items.push(...more) >= limits.scanRowsMax || !isFirst) yield items.splice(0);
        isFirst = false;
      }
    }
    yield items;
  }
}

async function* inboxItems(runtime: Queried, object: InspectedObject): AsyncIterable<InboxItem[]> {
  const address = { service: object.service, key: object.key, slot: slotOfObject(object) };
  for await (const lines of listInbox(runtime, object)) yield lines.map((line) => ({ ...line, ...address }));
}

async function* journalItems(runtime: Queried, invocation: Invocation): AsyncIterable<JournalItem[]> {
  const itemOf = ({ index, entry, atMs }: JournalLine, next?: JournalLine): JournalItem => ({
    id: invocation.id,
    index,
    entry,
    atMs,
    invokedId: "request" in entry && next?.entry.type === "invocationId" ? next.entry.invocationId : undefined,
    callee: "request" in entry ? calleeOf(runtime, entry.request) : undefined,
  });
  // The id of a call is in the entry after it, which may be on the next page.
  let held: JournalLine[] = [];
  for await (const page of listJournal(runtime, invocation)) {
    const lines = [...held, ...page];
    held = "request" in (lines.at(-1)?.entry ?? {}) ? lines.splice(-1) : [];
    yield lines.map((line, index) => itemOf(line, lines[index + 1]));
  }
  if (held.length > 0) yield held.map((line) => itemOf(line));
}

function calleeOf({ catalog }: Queried, { target, idempotencyKey }: Request): Callee | undefined {
  const handler = catalog.handler(target.service, target.handler);
  if (handler === undefined) return undefined;
  const { kind, service, journalRetentionMs } = handler;
  const plainMs = idempotencyKey === undefined ? journalRetentionMs : handler.idempotencyRetentionMs;
  const retentionMs = kind === "workflow" ? handler.workflowRetentionMs : plainMs;
  return { kind, inWorkflow: service.ty === "WORKFLOW", retentionMs, journalRetentionMs };
}
