import { folded, type Syntax, walk } from "./syntax.ts";

/**
 * Rewrites the forms of DataFusion that DuckDB lacks. The parser says where each one is, so that literals are never
 * touched, and each edit keeps the length, so that the other places stay right.
 */
export function translate(sql: string, statement: Syntax): string {
  const text = Buffer.from(sql);
  function replace({ query_location: at = 0 }: Syntax, old: string, next: string): void {
    if (folded(text.toString("latin1", at, at + old.length)) === old) text.write(next.padEnd(old.length), at);
  }

  walk(statement, (node) => {
    const name = folded(node.function_name);
    if (node.class === "FUNCTION" && /^(first|last)_value$/.test(name)) replace(node, name, name.replace("_value", ""));
    // In DataFusion the name of a table shows through a subquery that has none.
    const table = tableUnder(node);
    const qualifier = folded(table?.alias || table?.table_name);
    for (const column of table ? ownColumns(node) : []) {
      if (column.column_names?.length === 2) replace(column, `${qualifier}.`, "");
    }
  });
  return text.toString();
}

/** The table in `SELECT … FROM (SELECT … FROM table …)`, if the subquery has no name. */
export function tableUnder({ from_table: from }: Syntax): Syntax | undefined {
  const table = from?.type === "SUBQUERY" && !from.alias ? from.subquery?.node?.from_table : undefined;
  return table?.type === "BASE_TABLE" ? table : undefined;
}

/** The column references of a SELECT, without those of its subqueries. */
function ownColumns(tree: unknown): Syntax[] {
  if (typeof tree !== "object" || tree === null) return [];
  if ((tree as Syntax).class === "COLUMN_REF") return [tree];
  return Object.entries(tree).flatMap(([field, child]) =>
    field === "subquery" || field === "cte_map" ? [] : ownColumns(child),
  );
}
