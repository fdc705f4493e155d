const secondMs = 1000;
const minuteMs = 60 * secondMs;
const hourMs = 60 * minuteMs;
const dayMs = 24 * hourMs;
const weekMs = 7 * dayMs;

// Months and years are left out, as they have no fixed length.
const units: readonly (readonly [spelling: RegExp, ms: number])[] = [
  [/^(w|wks?|weeks?)$/, weekMs],
  [/^(d|days?)$/, dayMs],
  [/^(h|hrs?|hours?)$/, hourMs],
  [/^(m|mins?|minutes?)$/, minuteMs],
  [/^(s|secs?|seconds?)$/, secondMs],
  [/^(ms|msecs?|millis?|milliseconds?)$/, 1],
  [/^([uµ]s|[uµ]secs?|micros?|microseconds?)$/, 1e-3],
  [/^(ns|nsecs?|nanos?|nanoseconds?)$/, 1e-6],
];

const amount = String.raw`(\d+(?:[.,]\d+)?)`;
const isoForm = new RegExp(
  `^P(?!$)(?:${amount}W)?(?:${amount}D)?(?:T(?!$)(?:${amount}H)?(?:${amount}M)?(?:${amount}S)?)?$`,
  "i",
);
const clockForm = new RegExp(String.raw`^(\d+):(\d\d):${amount}$`);
const term = new RegExp(String.raw`${amount}\s*([a-zµ]+)(?:,?\s+)?`, "gy");

/**
 * Reads a duration such as `1h 30m`, `1.5s`, `PT0.5S` or `01:30:00`, and gives undefined for anything else.
 * Parts of a millisecond are rounded up, so that nothing is scheduled early.
 */
export function parseDurationMs(text: string): number | undefined {
  if (text === "0") return 0;
  const ms =
    sumOfGroups(isoForm.exec(text), [weekMs, dayMs, hourMs, minuteMs, secondMs]) ??
    sumOfGroups(clockForm.exec(text), [hourMs, minuteMs, secondMs]) ??
    sumOfTerms(text);
  if (ms === undefined || ms > Number.MAX_SAFE_INTEGER) return undefined;
  // Cut at nanoseconds first: 1.1 * 1000 is a little over 1100 in floating point.
  return Math.ceil(Number(ms.toFixed(6)));
}

function sumOfGroups(match: RegExpExecArray | null, unitsMs: readonly number[]): number | undefined {
  if (match === null) return undefined;
  return unitsMs.reduce((sum, unitMs, index) => sum + numberOf(match[index + 1]) * unitMs, 0);
}

function sumOfTerms(text: string): number | undefined {
  let ms = 0;
  let length = 0;
  for (const [whole, count, unit = ""] of text.matchAll(term)) {
    const unitMs = units.find(([spelling]) => spelling.test(unit))?.[1];
    if (unitMs === undefined) return undefined;
    ms += numberOf(count) * unitMs;
    length += whole.length;
  }
  return length > 0 && length === text.length ? ms : undefined;
}

function numberOf(digits = "0"): number {
  return Number(digits.replace(",", "."));
}
