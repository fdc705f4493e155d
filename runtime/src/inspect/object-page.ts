import type { ObjectRow } from "../engine/state.ts";
import type { Row } from "../node/table-reader.ts";
import type { Inspected } from "./selection.ts";

/** Sorts after every key that starts with what it is appended to. */
const beyond = "\u{10ffff}\u{10ffff}";

/** A row may be there only for its history. */
const isInUse = ({ state, writer }: ObjectRow): boolean => state.size > 0 || writer !== undefined;

const inStoreOrder = (first: string, second: string): number => Buffer.from(first).compare(Buffer.from(second));

/** The objects whose rows' keys start with `prefix` and follow `after`, in order, and the `after` of the next page. */
export async function pageOfObjects(
  { tables, partitionCount }: Inspected,
  { prefix, after, limit }: { prefix: string; after: string | undefined; limit: number },
): Promise<{ rows: Row<"objects">[]; next?: string }> {
  const from = after?.startsWith(prefix) ? `${after}\0` : prefix;
  const range = { from, before: prefix + beyond, fresh: after === undefined, rowsMax: limit };
  let rows: Row<"objects">[] = [];
  // What follows the end of one partition's page may precede the rows of another's.
  const ends: string[] = [];
  for (let partition = 0; partition < partitionCount; partition++) {
    const page = await tables.page(partition, "objects", range);
    if (page.more) ends.push(page.rows.at(-1)?.[0] as string);
    rows = [...rows, ...page.rows.filter(([, row]) => isInUse(row))].sort(([a], [b]) => inStoreOrder(a, b));
    if (rows.splice(limit).length > 0) ends.push(rows.at(-1)?.[0] as string);
  }
  const [next] = ends.sort(inStoreOrder);
  return { rows: rows.filter(([key]) => next === undefined || inStoreOrder(key, next) <= 0), next };
}
