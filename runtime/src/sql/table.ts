import type { Failure } from "../protocol/journal.ts";
import type { Cells, CellType } from "./cells.ts";

/** What a column says of a row, for narrowing a query by. */
export type Role = "services" | "keys" | "ids" | "status" | "target";

export type Columns = Readonly<Record<string, CellType>>;

/** A column that a row leaves out is null. */
export type RowOf<Of extends Columns> = { readonly [Name in keyof Of]?: Cells[Of[Name]] };

export interface Table {
  readonly columns: readonly (readonly [name: string, type: CellType])[];
  readonly roles: Partial<Record<Role, string>>;
  /** The rows for one of the items that `sources.ts` reads for this table. */
  rowsOf(item: never): Readonly<Record<string, unknown>>[];
}

export function table<const Of extends Columns, Item>(
  columns: Of,
  roles: Partial<Record<Role, keyof Of & string>>,
  rowsOf: (item: Item) => RowOf<NoInfer<Of>>[],
): Table {
  return { columns: Object.entries(columns), roles, rowsOf };
}

export function failureText({ code, message }: Failure): string {
  return `[${code}] ${message}`;
}
