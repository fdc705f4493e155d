/**
 * Finds the rows that a query can depend on. DuckDB still applies the whole query to what is loaded, so to load too
 * much is only slow, and to load too little is wrong: whatever is not understood here narrows nothing.
 */
import type { Selection } from "../inspect/selection.ts";
import { Refusal } from "../protocol/refusal.ts";
import {
  conjuncts,
  equalTo,
  type IsColumn,
  intersection,
  possibleValues,
  rulesOut,
  serviceOfTarget,
} from "./conditions.ts";
import type { Need } from "./messages.ts";
import { folded, type Syntax, walk } from "./syntax.ts";
import type { Role } from "./table.ts";
import { tables } from "./tables.ts";
import { tableUnder } from "./translate.ts";

const tableFunctions = ["range", "generate_series", "unnest", "json_each", "json_tree"];
const refusedFunctions = /^(current_setting|getenv|write_log|json_serialize_plan|pg_get_.*)$/;
const roles = ["services", "keys", "ids"] as const;

/** One need for each mention of a table. Refuses a query that reaches for anything but our tables. */
export function planQuery(statement: Syntax): Need[] {
  const needs: Need[] = [];
  const narrowed = new Map<Syntax, Omit<Need, "table">>();
  walk(statement, (node, ctes) => {
    checkFunction(node);
    const isCte = (table: Syntax): boolean => !table.schema_name && ctes.includes(folded(table.table_name));
    if (node.type === "SELECT_NODE" && !node.sample) narrow(node, isCte, narrowed);
    if (node.type !== "BASE_TABLE" || isCte(node) || folded(node.schema_name) === "information_schema") return;
    const table = folded(node.table_name);
    if (!tables.has(table)) {
      throw new Refusal(400, `table '${node.table_name}' not found: there are ${[...tables.keys()].join(", ")}`);
    }
    needs.push({ table, selection: {}, ...narrowed.get(node) });
  });
  return needs;
}

function checkFunction(node: Syntax): void {
  const name = folded((node.function ?? node).function_name);
  if (node.type === "TABLE_FUNCTION" ? tableFunctions.includes(name) : !refusedFunctions.test(name)) return;
  throw new Refusal(400, `the function '${name}' is not available: queries can read only the runtime's tables`);
}

function narrow(select: Syntax, isCte: (table: Syntax) => boolean, into: Map<Syntax, Omit<Need, "table">>): void {
  const inner = select.from_table?.subquery?.node;
  // A LIMIT without an order may take any rows, so it may as well take those that the outer filter wants.
  const seenThrough = inner && !inner.cte_map && inner.select_list?.every(isPlainStar) && !select.from_table?.sample;
  const innerLimit = seenThrough && tableUnder(select) ? plainLimit(inner) : undefined;
  const from = innerLimit === undefined ? select.from_table : tableUnder(select);
  const joined = joinedTables(from).filter((table) => !isCte(table) && !into.has(table));
  // After an outer join with USING, a bare name may stand for the column of either table.
  const bareNames = !hasOuterUsing(from);
  const column = (table: Syntax, role: Role): IsColumn => {
    const name = tables.get(folded(table.table_name))?.roles[role];
    return (node) => {
      const [last, qualifier, ...rest] = (node?.column_names ?? []).map((part) => folded(part)).reverse();
      if (node?.class !== "COLUMN_REF" || last !== name || rest.length > 0) return false;
      return qualifier === undefined ? bareNames : qualifier === folded(table.alias || table.table_name);
    };
  };
  // Every test that is used fails on null, so the rows that an outer join adds for missing partners fail it too.
  const where = select.where_clause;
  const valuesOf = (table: Syntax, role: Role): string[] | undefined => {
    const byTarget = role === "services" ? serviceOfTarget(column(table, "target")) : undefined;
    return possibleValues(where, (node) => equalTo(column(table, role))(node) ?? byTarget?.(node));
  };
  for (const table of joined) {
    const selection: { -readonly [Field in keyof Selection]: Selection[Field] } = {};
    const partner = partnerOf(from, table, joined);
    for (const role of roles) {
      const tied = partner && equates(from, [table, partner], role, column);
      selection[role] = intersection(valuesOf(table, role), tied ? valuesOf(partner, role) : undefined);
    }
    selection.unfinished = rulesOut(where, column(table, "status"), "completed");
    into.set(table, { selection, rowsMax: innerLimit ?? (table === from ? plainLimit(select) : undefined) });
  }
}

/** The tables of which each row reaches WHERE as it is, whatever the table's other rows are. */
function joinedTables(from: Syntax | undefined): Syntax[] {
  if (from === undefined || from.sample || from.column_name_alias) return [];
  if (from.type === "BASE_TABLE") return [from];
  return isPlainJoin(from) ? [...joinedTables(from.left), ...joinedTables(from.right)] : [];
}

function isPlainJoin({ type, ref_type = "", join_type = "", alias }: Syntax): boolean {
  const kinds = ["INNER", "LEFT", "RIGHT", "FULL", "OUTER"];
  return type === "JOIN" && !alias && ["REGULAR", "CROSS"].includes(ref_type) && kinds.includes(join_type);
}

function hasOuterUsing(from: Syntax | undefined): boolean {
  if (from?.type !== "JOIN") return false;
  const merges = from.using_columns !== undefined || from.ref_type === "NATURAL";
  return (merges && from.join_type !== "INNER") || hasOuterUsing(from.left) || hasOuterUsing(from.right);
}

/** In a join of two tables, the other one, if no row of `table` counts without a match in it. */
function partnerOf(join: Syntax | undefined, table: Syntax, joined: readonly Syntax[]): Syntax | undefined {
  const isRight = join?.right === table && (join.join_type === "INNER" || join.join_type === "LEFT");
  const isLeft = join?.left === table && join.join_type === "INNER";
  return joined.find((other) => (isRight && other === join.left) || (isLeft && other === join.right));
}

/** Whether a join matches its two tables on their columns for `role`. */
function equates(
  join: Syntax | undefined,
  pair: [Syntax, Syntax],
  role: Role,
  column: (table: Syntax, role: Role) => IsColumn,
): boolean {
  const [isOurs, isTheirs] = [column(pair[0], role), column(pair[1], role)];
  const [ours, theirs] = pair.map(({ table_name }) => tables.get(folded(table_name))?.roles[role]);
  if (ours === theirs && join?.using_columns?.some((name) => folded(name) === ours)) return true;
  return conjuncts(join?.condition).some(
    ({ type, left, right }) =>
      type === "COMPARE_EQUAL" && ((isOurs(left) && isTheirs(right)) || (isOurs(right) && isTheirs(left))),
  );
}

/** The limit of `SELECT columns FROM table LIMIT n`, which any n rows satisfy. */
function plainLimit(select: Syntax): number | undefined {
  const plainFields = ["type", "modifiers", "cte_map", "select_list", "from_table", "aggregate_handling"];
  const [modifier, ...others] = select.modifiers ?? [];
  const plain =
    Object.keys(select).every((field) => plainFields.includes(field)) &&
    select.aggregate_handling === "STANDARD_HANDLING" &&
    select.select_list?.every((item) => item.class === "COLUMN_REF" || isPlainStar(item));
  if (!plain || others.length > 0 || modifier?.type !== "LIMIT_MODIFIER" || modifier.offset) return undefined;
  const limit = modifier.limit?.value;
  return limit?.type?.id === "INTEGER" && typeof limit.value === "number" ? limit.value : undefined;
}

function isPlainStar(item: Syntax): boolean {
  const plainFields = ["class", "type", "query_location", "columns"];
  return item.class === "STAR" && !item.columns && Object.keys(item).every((field) => plainFields.includes(field));
}
