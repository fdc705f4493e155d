import type { z } from "zod";

/** A variable that is unset or blank gives the fallback; one that breaks the rule stops the start. */
export function numberVariable(name: string, rule: z.ZodNumber, fallback: number): number {
  const text = process.env[name]?.trim();
  if (!text) return fallback;
  const result = rule.safeParse(Number(text));
  if (result.success) return result.data;
  throw new Error(`The environment variable ${name} cannot be "${text}". ${result.error.issues[0]?.message}`);
}
