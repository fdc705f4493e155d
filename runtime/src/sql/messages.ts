/** What passes between the runtime and its query process. Each request has one answer. */
import type { Selection } from "../inspect/selection.ts";

export type Format = "json" | "arrow";

/** The rows that one mention of a table can depend on. */
export interface Need {
  readonly table: string;
  readonly selection: Selection;
  /** Set if any so many rows will do. */
  readonly rowsMax?: number;
}

export interface Exchanges {
  plan: [{ sql: string }, Need[]];
  /** Answered with the number of rows that the items made. */
  load: [{ table: string; items: readonly unknown[] }, number];
  run: [{ format: Format }, Uint8Array];
}

export type QueryRequest<Type extends keyof Exchanges = keyof Exchanges> = {
  [Each in Type]: { type: Each } & Exchanges[Each][0];
}[Type];

export type QueryAnswer =
  | { readonly value: unknown }
  // `fatal` says that the process is unfit for another query.
  | { readonly status: number; readonly message: string; readonly fatal?: boolean };
