/** The parts that we read of the tree that DuckDB's `json_serialize_sql` gives. Empty fields are left out of it. */
export interface Syntax {
  readonly type?: string;
  readonly class?: string;
  /** In bytes from the start of the query. */
  readonly query_location?: number;
  readonly cte_map?: { readonly map?: readonly { readonly key: string; readonly value: Syntax }[] };
  readonly cte_name?: string;
  readonly select_list?: readonly Syntax[];
  readonly from_table?: Syntax;
  readonly subquery?: { readonly node?: Syntax };
  readonly where_clause?: Syntax;
  readonly modifiers?: readonly Syntax[];
  readonly limit?: Syntax;
  readonly offset?: Syntax;
  readonly sample?: unknown;
  readonly aggregate_handling?: string;
  readonly table_name?: string;
  readonly schema_name?: string;
  readonly alias?: string;
  readonly column_name_alias?: readonly string[];
  readonly join_type?: string;
  readonly ref_type?: string;
  readonly using_columns?: readonly string[];
  readonly condition?: Syntax;
  readonly left?: Syntax;
  readonly right?: Syntax;
  readonly children?: readonly Syntax[];
  readonly function?: Syntax;
  readonly function_name?: string;
  readonly column_names?: readonly string[];
  readonly columns?: boolean;
  readonly value?: { readonly type?: { readonly id: string }; readonly is_null?: boolean; readonly value?: unknown };
}

/** Calls `visit` for each node, with the names that mean a common table expression at that place. */
export function walk(
  tree: unknown,
  visit: (node: Syntax, ctes: readonly string[]) => void,
  outer: string[] = [],
): void {
  if (typeof tree !== "object" || tree === null) return;
  const node: Syntax = tree;
  let ctes = outer;
  for (const { key, value } of node.cte_map?.map ?? []) {
    walk(value, visit, ctes);
    ctes = [...ctes, folded(key)];
  }
  visit(node, ctes);
  for (const [field, child] of Object.entries(node)) {
    const recurs = node.type === "RECURSIVE_CTE_NODE" && field === "right";
    if (field !== "cte_map") walk(child, visit, recurs ? [...ctes, folded(node.cte_name)] : ctes);
  }
}

/** DuckDB ignores the case of ASCII letters in names, and of no others. */
export function folded(name = ""): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

export function textOf(node: Syntax | undefined): string | undefined {
  if (node?.class !== "CONSTANT" || node.value?.type?.id !== "VARCHAR" || node.value.is_null) return undefined;
  return String(node.value.value ?? "");
}
