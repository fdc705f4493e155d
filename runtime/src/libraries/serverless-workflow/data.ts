/** How results and events join the data of a state. */
import { isDeepStrictEqual } from "node:util";
import type { Json } from "./definition.ts";
import { Fault } from "./scope.ts";
import { isObject } from "./shapes.ts";

export type Path = readonly (string | number)[];

export interface Update {
  readonly path: Path;
  readonly value: Json;
}

/** Objects merge key by key, arrays gain the elements that they lack, and anything else is replaced. */
export function merge(base: Json, addition: Json): Json {
  if (Array.isArray(base) && Array.isArray(addition)) {
    return [...base, ...addition.filter((item) => !base.some((old) => isDeepStrictEqual(old, item)))];
  }
  if (!isObject(base) || !isObject(addition)) return addition;
  const merged = new Map(Object.entries(base));
  for (const [key, value] of Object.entries(addition)) merged.set(key, merge(merged.get(key) ?? null, value));
  return Object.fromEntries(merged);
}

export function changeAt(data: Json, [key, ...rest]: Path, change: (old: Json) => Json): Json {
  if (key === undefined) return change(data);
  if (typeof key === "string" && (data === null || isObject(data))) {
    const old = data && Object.hasOwn(data, key) ? data[key] : null;
    return { ...data, [key]: changeAt(old ?? null, rest, change) };
  }
  if (typeof key === "number" && (data === null || Array.isArray(data))) {
    const items = [...(data ?? [])];
    const index = key < 0 ? items.length + key : key;
    if (index >= 0 && index <= items.length) {
      items[index] = changeAt(items[index] ?? null, rest, change);
      return items;
    }
  }
  throw new Fault("expression", "Merging", `the state's data has no place for ${JSON.stringify(key)}`);
}

export function apply(data: Json, updates: readonly Update[]): Json {
  return updates.reduce((sum, { path, value }) => changeAt(sum, path, (old) => merge(old, value)), data);
}
