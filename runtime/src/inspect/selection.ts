import { setImmediate } from "node:timers/promises";
import type { TableName } from "../format/store-keys.ts";
import { limits } from "../limits.ts";
import type { Gateway } from "../node/gateway.ts";
import type { Row } from "../node/table-reader.ts";

/** What the readers need of a runtime. They yield small pages, some empty, so that a caller can stop at any time. */
export type Inspected = Pick<Gateway, "tables" | "partitionCount">;

/** Each field that is set narrows a listing. */
export interface Selection {
  readonly services?: readonly string[];
  /** Object keys or workflow ids. */
  readonly keys?: readonly string[];
  /** Invocation ids. */
  readonly ids?: readonly string[];
  readonly unfinished?: boolean;
}

/** The prefixes of the keys that start with a service's name. */
export function servicePrefixes({ services }: Selection): string[] {
  if (services === undefined) return [""];
  return [...new Set(services)].filter((service) => !service.includes("/")).map((service) => `${service}/`);
}

/** A row that is not cached is read on the event loop, so other work gets a turn between slices. */
export async function* readInSlices<Name extends TableName>(
  { tables }: Inspected,
  partition: number,
  table: Name,
  keys: readonly string[],
): AsyncIterable<Row<Name>[]> {
  if (keys.length === 0) yield [];
  for (let start = 0; start < keys.length; start += limits.inspectRowsPerTurnMax) {
    yield await tables.get(partition, table, keys.slice(start, start + limits.inspectRowsPerTurnMax));
    await setImmediate();
  }
}
