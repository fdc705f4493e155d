import type { Tables } from "./state.ts";

export function count(tables: Tables, key: string): number {
  return tables.counters.get(key) ?? 0;
}

/** Adds one to a counter, and returns what it was. */
export function takeNumber(tables: Tables, key: string): number {
  const number = count(tables, key);
  tables.counters.put(key, number + 1);
  return number;
}
