/** What a condition implies about one column. Each answer may say less than is so, but never more. */
import { type Syntax, textOf } from "./syntax.ts";

export type IsColumn = (node: Syntax | undefined) => boolean;

/** The values that pass a single comparison, or undefined for any. */
type Leaf = (comparison: Syntax) => string[] | undefined;

/** The values that a row must have one of for `condition` to be true, or undefined for any. */
export function possibleValues(condition: Syntax | undefined, leaf: Leaf): string[] | undefined {
  if (condition === undefined) return undefined;
  if (condition.class !== "CONJUNCTION") return leaf(condition);
  const parts = (condition.children ?? []).map((child) => possibleValues(child, leaf));
  if (condition.type === "CONJUNCTION_AND") return parts.reduce(intersection, undefined);
  return parts.every((part) => part !== undefined) ? parts.flat() : undefined;
}

export function intersection(a: string[] | undefined, b: string[] | undefined): string[] | undefined {
  if (a === undefined || b === undefined) return a ?? b;
  const inB = new Set(b);
  return a.filter((value) => inB.has(value));
}

export function equalTo(isColumn: IsColumn): Leaf {
  return (node) => comparedWith(node, isColumn, "COMPARE_EQUAL", "COMPARE_IN");
}

/** The service that `target = 'Service/…'` or `target LIKE 'Service/…'` names. */
export function serviceOfTarget(isColumn: IsColumn): Leaf {
  return (node) => {
    const [subject, pattern] = node.function_name === "~~" ? (node.children ?? []) : [];
    const service = isColumn(subject) ? /^([^%_\\/]+)\//.exec(textOf(pattern) ?? "")?.[1] : undefined;
    return service ? [service] : equalTo(isColumn)(node)?.map((target) => target.split("/")[0] ?? "");
  };
}

/** Whether `condition` holds only for rows in which the column is neither `value` nor null. */
export function rulesOut(condition: Syntax | undefined, isColumn: IsColumn, value: string): boolean {
  const leaf: Leaf = (node) => {
    const excluded = comparedWith(node, isColumn, "COMPARE_NOTEQUAL", "COMPARE_NOT_IN")?.includes(value);
    return excluded || equalTo(isColumn)(node)?.includes(value) === false ? [] : undefined;
  };
  return possibleValues(condition, leaf) !== undefined;
}

export function conjuncts(condition: Syntax | undefined): Syntax[] {
  if (condition === undefined) return [];
  return condition.type === "CONJUNCTION_AND" ? (condition.children ?? []).flatMap(conjuncts) : [condition];
}

function comparedWith(node: Syntax, isColumn: IsColumn, single: string, list: string): string[] | undefined {
  let others: readonly (Syntax | undefined)[] | undefined;
  if (node.type === single && isColumn(node.left)) others = [node.right];
  else if (node.type === single && isColumn(node.right)) others = [node.left];
  else if (node.type === list && isColumn(node.children?.[0])) others = node.children?.slice(1);
  const texts = others?.map(textOf);
  return texts?.every((text) => text !== undefined) ? texts : undefined;
}
