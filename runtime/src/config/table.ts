import { type Kind, type Origin, placeOf, refuse } from "./kinds.ts";
import { nearest } from "./nearest.ts";

export interface Setting<Value = unknown> {
  readonly kind: Kind<Value>;
  readonly about: string;
  /** The default, as a user would write it. */
  readonly fallback?: string;
  /** The name of the flag, and with it that of the variable, where it is not the key with dashes for its dots. */
  readonly flag?: string;
}

/** Settings by their keys in a file. */
export type Table = Readonly<Record<string, Setting>>;

/** What one source says, not yet checked, by key. */
export type Written = ReadonlyMap<string, { readonly value: unknown; readonly origin: Origin }>;

export type Values<Rows extends Table> = {
  readonly [Key in keyof Rows]:
    | ReturnType<Rows[Key]["kind"]["read"]>
    | (Rows[Key] extends { fallback: string } ? never : undefined);
};

export interface Reading<Rows extends Table> {
  readonly values: Values<Rows>;
  /** Where a setting was written, or undefined if it was left alone. */
  placeOf(key: keyof Rows & string): string | undefined;
}

export function flagOf(key: string, setting: Setting): string {
  return setting.flag ?? key.replaceAll(".", "-");
}

export function variableOf(prefix: string, name: string): string {
  return prefix + name.toUpperCase().replace(/[-.]/g, "_");
}

/** Takes each setting from the first source that has it. What is overridden is not read, so its files need not exist. */
export function readTable<Rows extends Table>(rows: Rows, sources: readonly Written[]): Reading<Rows> {
  const written = new Map(sources.toReversed().flatMap((source) => [...source]));
  const values = Object.entries(rows).map(([key, { kind, fallback }]) => {
    const { value, origin } = written.get(key) ?? { value: fallback, origin: { name: key, folder: "." } };
    return [key, value === undefined ? undefined : kind.read(value, origin)];
  });
  return {
    values: Object.fromEntries(values),
    placeOf(key) {
      const origin = written.get(key)?.origin;
      return origin && placeOf(origin);
    },
  };
}

/** The same settings under a section. */
export function inSection<Section extends string, Rows extends Table>(
  section: Section,
  rows: Rows,
): { [Key in keyof Rows & string as `${Section}.${Key}`]: Rows[Key] } {
  return Object.fromEntries(Object.entries(rows).map(([key, row]) => [`${section}.${key}`, row])) as never;
}

export function isDocument(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);
}

export function childOf(parent: Origin, key: string): Origin {
  return { ...parent, name: parent.name === "" ? key : `${parent.name}.${key}` };
}

/** The settings of a parsed file, or of a table in it. An unknown key is refused. */
export function fromDocument(rows: Table, document: unknown, origin: Origin): Written {
  if (!isDocument(document)) refuse(origin, "a table", document);
  const keys = Object.keys(rows);
  const written = new Map<string, { value: unknown; origin: Origin }>();
  const visit = (section: Record<string, unknown>, prefix: string): void => {
    for (const [name, value] of Object.entries(section)) {
      const key = prefix + name;
      const isSection = keys.some((known) => known.startsWith(`${key}.`));
      if (keys.includes(key)) written.set(key, { value, origin: childOf(origin, key) });
      else if (isDocument(value) && isSection) visit(value, `${key}.`);
      else throw unknownKey(rows, key, value, origin);
    }
  };
  visit(document, "");
  return written;
}

function unknownKey(rows: Table, key: string, value: unknown, origin: Origin): Error {
  const spellings = Object.entries(rows).map(([known, row]) => [known, flagOf(known, row)] as const);
  const [firstInside] = isDocument(value) ? Object.keys(value) : [];
  // A key at the end of a file falls into the last section, whatever was meant.
  const last = key.slice(key.lastIndexOf(".") + 1);
  const guesses = [key, ...(firstInside === undefined ? [] : [`${key}.${firstInside}`]), last].map((one) =>
    nearest(one, spellings),
  );
  const { name } = guesses.find(({ isClose }) => isClose) ?? nearest(key, spellings);
  const advice = key.includes(".") && name === last ? ", which goes above the first [section]" : "";
  const place = placeOf(childOf(origin, key));
  return new Error(`${place} is not a setting: the nearest is ${childOf(origin, name).name}${advice}`);
}
