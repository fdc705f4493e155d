import type { Duration } from "./shared-types.ts";

const unitsMs = new Map([
  ["days", 86_400_000],
  ["hours", 3_600_000],
  ["minutes", 60_000],
  ["seconds", 1000],
  ["milliseconds", 1],
]);

/** Leaves room to add the time of day and still have a valid `Date`. */
const durationMsMax = 8e15;

/** Whole milliseconds, rounded up so that nothing fires early. A negative duration is a deadline already past. */
export function toMs(what: string, duration: Duration | number): number {
  const ms = typeof duration === "object" && duration !== null ? sumUnits(what, duration) : duration;
  if (!Number.isFinite(ms) || ms > durationMsMax) {
    const found = typeof ms === "string" ? JSON.stringify(ms) : String(ms);
    throw new RangeError(`${what} must be a finite number of milliseconds or like { seconds: 5 }, but is ${found}`);
  }
  return Math.max(0, Math.ceil(ms));
}

export function toOptionalMs(what: string, duration: Duration | number | undefined): number | undefined {
  return duration === undefined ? undefined : toMs(what, duration);
}

function sumUnits(what: string, duration: Duration): number {
  if (duration instanceof Date) throw new RangeError(`${what} must be a duration, but is a Date`);
  for (const unit of Object.keys(duration)) {
    if (unitsMs.has(unit)) continue;
    throw new RangeError(`${what} has the unknown unit "${unit}": use ${[...unitsMs.keys()].join(", ")}`);
  }
  let ms = 0;
  for (const [unit, unitMs] of unitsMs) ms += (duration[unit as keyof Duration] ?? 0) * unitMs;
  // 1.1 hours is a hair over 3,960,000 ms in floating point, which must not round up to one more.
  return Math.round(ms * 1000) / 1000;
}
