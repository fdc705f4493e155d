/** Pages of invocations, newest first, at a cost that does not grow with the number that are kept. */
import { counter } from "../engine/keys.ts";
import { slotOfObject } from "../engine/routing.ts";
import type { Invocation } from "../engine/state.ts";
import { prefixRange } from "../format/store-keys.ts";
import { limits } from "../limits.ts";
import { Arrivals } from "./arrivals.ts";
import { listInvocations } from "./invocations.ts";
import type { Inspected } from "./selection.ts";

export interface Search {
  readonly service?: string;
  readonly key?: string;
  readonly scope?: string;
  /** The whole filter, of which the fields above and below only spare work. */
  matches(invocation: Invocation): boolean;
  readonly onlyUnfinished: boolean;
  /** The services that are deployed. Those that once were are found in the checkpoint. */
  readonly deployed: readonly string[];
  readonly limit: number;
}

type Position = readonly [service: string, partition: number, position: number];

/** Where a page ended: at an invocation among the unfinished, or at a position in each series of arrivals. */
export type SearchCursor = { readonly atMs: number } & (
  | { readonly id: string }
  | { readonly positions: readonly Position[] }
);

interface Found {
  readonly invocations: Invocation[];
  readonly next?: SearchCursor;
}

export async function searchInvocations(runtime: Inspected, search: Search, cursor?: SearchCursor): Promise<Found> {
  if (cursor && "positions" in cursor) return walk(runtime, search, cursor.positions, cursor.atMs);
  const sorted = search.onlyUnfinished || cursor ? await sortUnfinished(runtime, search, cursor) : undefined;
  return sorted ?? walk(runtime, search, await newestPositions(runtime, search), Infinity);
}

type Place = Pick<Invocation, "createdAtMs" | "id">;

function newestFirst(first: Place, second: Place): number {
  return second.createdAtMs - first.createdAtMs || Number(second.id > first.id) - Number(second.id < first.id);
}

/** Gives up on a first page if there are many, since then a walk is likely to meet them soon. */
async function sortUnfinished(
  runtime: Inspected,
  { matches, limit }: Search,
  cursor: { atMs: number; id: string } | undefined,
): Promise<Found | undefined> {
  const last = cursor && { createdAtMs: cursor.atMs, id: cursor.id };
  let newest: Invocation[] = [];
  let count = 0;
  for await (const page of listInvocations(runtime, { unfinished: true })) {
    count += page.length;
    if (count > limits.unfinishedSortedMax && last === undefined) return undefined;
    const wanted = page.filter((one) => matches(one) && (last === undefined || newestFirst(last, one) < 0));
    newest = [...newest, ...wanted].sort(newestFirst).slice(0, limit + 1);
  }
  const end = newest.length > limit ? newest[limit - 1] : undefined;
  return { invocations: newest.slice(0, limit), next: end && { atMs: end.createdAtMs, id: end.id } };
}

async function newestPositions({ tables, partitionCount }: Inspected, search: Search): Promise<Position[]> {
  const { service, scope, deployed } = search;
  const prefix = counter.accepted("");
  const partitions = Array.from({ length: partitionCount }, (_, partition) => partition).filter(
    (partition) => !scope || partition === slotOfObject({ key: "", scope }) % partitionCount,
  );
  const positions = partitions.map(async (partition) => {
    const keys = new Set((service === undefined ? deployed : [service]).map(counter.accepted));
    if (service === undefined) {
      const { rows } = await tables.page(partition, "counters", { ...prefixRange(prefix), fresh: false });
      for (const [key] of rows) keys.add(key);
    }
    const counts = await tables.get(partition, "counters", [...keys]);
    return counts.map(([key, count]): Position => [key.slice(prefix.length), partition, count]);
  });
  return (await Promise.all(positions)).flat();
}

/** Merges the series. A position can slip back over what has been given when a page loses entries: hence `untilMs`. */
async function walk(runtime: Inspected, search: Search, from: readonly Position[], untilMs: number): Promise<Found> {
  const all = from.map((position) => new Arrivals(runtime, ...position, search.key));
  await Promise.all(all.map((series) => series.fill()));
  const invocations: Invocation[] = [];
  for (let rowsRead = 0; ; ) {
    let newest: Arrivals | undefined;
    for (const series of all) {
      if (series.head && series.head.createdAtMs > (newest?.head?.createdAtMs ?? -Infinity)) newest = series;
    }
    const head = newest?.head;
    if (newest === undefined || head === undefined) return { invocations };
    if (invocations.length >= search.limit || rowsRead >= limits.inspectRowsPerPageMax) {
      const positions = all
        .filter((one) => one.head)
        .map((one): Position => [one.service, one.partition, one.position]);
      return { invocations, next: { atMs: Math.min(untilMs, head.createdAtMs), positions } };
    }
    if (head.createdAtMs <= untilMs && search.matches(head)) invocations.push(head);
    newest.take();
    if (newest.head) continue;
    rowsRead -= newest.rowsRead;
    await newest.fill();
    rowsRead += newest.rowsRead;
  }
}
