import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import sampleMenu from "./menu.json" with { type: "json" };
import { menuSchema, type Restaurant } from "./menu-schema.ts";

export type { Product, Restaurant } from "./menu-schema.ts";

/** Takes the file as editors save it: in UTF-8, UTF-16 or Windows-1252, with comments or trailing commas. */
export function readMenu(path: string): Restaurant[] {
  let data: unknown;
  try {
    data = JSON.parse(strictJson(decode(readFileSync(path))));
  } catch (cause) {
    throw new Error(`The menu ${path} cannot be read: ${(cause as Error).message}`, { cause });
  }
  return checkMenu(path, data);
}

function decode(bytes: Buffer): string {
  const encoding =
    bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : isUtf8(bytes) ? "utf-8" : "windows-1252";
  return new TextDecoder(encoding, { fatal: true }).decode(bytes);
}

/** Blanks instead of cutting, so that a syntax error still has its position. Strings are matched to be skipped. */
function strictJson(text: string): string {
  const blank = (found: string): string => (found.startsWith('"') ? found : found.replace(/[^\n]/g, " "));
  return text
    .replace(/"(?:[^"\\]|\\.)*"|\/\/.*|\/\*[\s\S]*?\*\//g, blank)
    .replace(/"(?:[^"\\]|\\.)*"|,(?=\s*[\]}])/g, blank);
}

function checkMenu(source: string, data: unknown): Restaurant[] {
  const menu = menuSchema.safeParse(data);
  if (menu.success) return menu.data;
  const problems = menu.error.issues.map(({ path, message }) => `  ${placeOf(data, path)}: ${message}`);
  throw new Error(`The menu ${source} is not valid:\n${problems.join("\n")}`);
}

/** Such as `"restaurant-01" > products > "margherita" > priceCents`. */
function placeOf(data: unknown, path: PropertyKey[]): string {
  let value = data as Record<PropertyKey, unknown> | undefined;
  const steps = path.map((step) => {
    value = value?.[step] as typeof value;
    if (typeof step !== "number") return String(step);
    return typeof value?.id === "string" ? JSON.stringify(value.id) : `entry ${step + 1}`;
  });
  return steps.join(" > ") || "the list of restaurants";
}

const path = process.env.MENU_FILE?.trim();

export const restaurants: readonly Restaurant[] = path ? readMenu(path) : checkMenu("menu.json", sampleMenu);
