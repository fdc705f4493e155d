/** Where jq stands in a definition, and what it can refer to. */
import type { FunctionDefinition, Json } from "./definition.ts";
import { isObject } from "./shapes.ts";

const wrapped = /^\s*\$\{([\s\S]*)\}\s*$/;

export function isExpression(value: Json): value is string {
  return typeof value === "string" && wrapped.test(value);
}

export function hasExpression(value: Json): boolean {
  return typeof value === "object" && value !== null ? Object.values(value).some(hasExpression) : isExpression(value);
}

/** Bare jq, with each `fn:name` outside a string replaced by that function. */
export function programOf(expression: string, functions: readonly FunctionDefinition[]): string {
  const bare = (text: string): string => wrapped.exec(text)?.[1] ?? text;
  const known = functions.filter(({ type }) => type === "expression").sort((a, b) => b.name.length - a.name.length);
  if (known.length === 0) return bare(expression);
  const names = known.map(({ name }) => name.replace(/[.*+?^${}()|[\]\\]/g, "\\$&")).join("|");
  const reference = new RegExp(String.raw`"(?:[^"\\]|\\.)*"|\bfn:(${names})(?![\w-])`, "g");
  return bare(expression).replace(reference, (match, name?: string) => {
    const found = known.find((candidate) => candidate.name === name);
    return found ? `(${bare(found.operation)}\n)` : match;
  });
}

/** A copy of the template, with the value of each expression in its place. */
export async function fill(template: Json, evaluate: (expression: string) => Promise<Json>): Promise<Json> {
  if (Array.isArray(template)) return Promise.all(template.map((item) => fill(item, evaluate)));
  if (!isObject(template)) return isExpression(template) ? evaluate(template) : template;
  const entries = Object.entries(template).map(async ([key, value]) => [key, await fill(value, evaluate)]);
  return Object.fromEntries(await Promise.all(entries));
}

export function isVariableName(name: string): boolean {
  return /^[a-zA-Z_]\w*$/.test(name);
}
