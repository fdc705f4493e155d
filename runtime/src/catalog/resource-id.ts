import { createHash, randomBytes } from "node:crypto";
import { base62 } from "../engine/routing.ts";

/** An id in Restate's shape, such as `dp_1` and 22 digits: random, or else the same for the same `name`. */
export function resourceId(prefix: "dp" | "sub", name?: string): string {
  const bytes = name === undefined ? randomBytes(22) : createHash("sha256").update(name).digest().subarray(0, 22);
  // Restate's tools read the digits as a 128-bit number, which bounds the first one.
  return `${prefix}_1${Array.from(bytes, (byte, index) => base62[byte % (index === 0 ? 7 : 62)]).join("")}`;
}
