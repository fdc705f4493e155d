import { onTestFinished } from "vitest";
import { limits } from "../../runtime/src/limits.ts";

/** Lowers limits until the test ends, so that it can reach them cheaply. Not for concurrent tests. */
export function lowerLimits(lowered: Partial<Record<keyof typeof limits, number>>): void {
  const before = { ...limits };
  Object.assign(limits, lowered);
  onTestFinished(() => void Object.assign(limits, before));
}
