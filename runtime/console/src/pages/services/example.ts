interface Schema {
  readonly type?: string | string[];
  readonly default?: unknown;
  readonly const?: unknown;
  readonly enum?: unknown[];
  readonly examples?: unknown[];
  readonly anyOf?: unknown[];
  readonly oneOf?: unknown[];
  readonly properties?: object;
  readonly items?: unknown;
}

/** A value in the shape of a JSON Schema, for a person to fill in. */
export function exampleOf(given: unknown): unknown {
  const schema: Schema = given ?? {};
  const stated = schema.examples?.[0] ?? schema.default ?? schema.const ?? schema.enum?.[0];
  if (stated !== undefined) return stated;
  const choice = (schema.anyOf ?? schema.oneOf)?.[0];
  if (choice) return exampleOf(choice);
  const [type] = [schema.type].flat();
  if (type === "array") return [exampleOf(schema.items)];
  if (type === "string") return "";
  if (type === "number" || type === "integer") return 0;
  if (type === "boolean") return false;
  if (type !== "object") return null;
  return Object.fromEntries(Object.entries(schema.properties ?? {}).map(([name, part]) => [name, exampleOf(part)]));
}
