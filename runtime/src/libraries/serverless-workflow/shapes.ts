/** The kinds of value that definitions are made of. */
import { z } from "zod";
import type { Json, JsonObject } from "./definition.ts";

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export const text = z.string().min(1);
/** YAML reads `1.0` and `404` as numbers. */
export const label = z.preprocess((value) => (typeof value === "number" ? String(value) : value), text);
export const count = z.preprocess(numeric, z.int().min(1));
export const jsonObject = z.custom<JsonObject>(isObject, "expected an object");
export const template = z.custom<Json>((value) => value !== undefined, "expected a value");
export const notes = { metadata: z.unknown().optional(), description: z.string().optional() };

export function numeric(value: unknown): unknown {
  return typeof value === "string" && /^\d*\.?\d+$/.test(value) ? Number(value) : value;
}

export function unsupported(what: string): z.ZodOptional<z.ZodNever> {
  return z.never(`${what} is not supported`).optional();
}

export function list<Item extends z.ZodType>(item: Item): z.ZodDefault<z.ZodArray<Item>> {
  return z.array(item).default([]);
}

/** An object that may be written as just the text of one field. Unlike a union, this keeps the path of a fault. */
export function short<Shape extends z.ZodType>(field: string, shape: Shape): z.ZodType<z.output<Shape>> {
  return z.preprocess((value) => (typeof value === "string" ? { [field]: value } : value), shape);
}

const amount = String.raw`(\d+(?:[.,]\d+)?)`;
const isoDuration = new RegExp(
  `^P(?!$)(?:${amount}W)?(?:${amount}D)?(?:T(?!$)(?:${amount}H)?(?:${amount}M)?(?:${amount}S)?)?$`,
  "i",
);
const unitsMs = [604_800_000, 86_400_000, 3_600_000, 60_000, 1000];

/** In milliseconds. */
export const duration = z.string().transform((value, context) => {
  const parts = isoDuration.exec(value);
  const ms = unitsMs.reduce((sum, unit, index) => sum + unit * Number(parts?.[index + 1]?.replace(",", ".") ?? 0), 0);
  if (!parts || ms > Number.MAX_SAFE_INTEGER) {
    context.addIssue(`expected an ISO 8601 duration of weeks or less, such as PT30S or P2DT3H, but found "${value}"`);
  }
  return Math.round(ms);
});
