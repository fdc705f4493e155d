import fc from "fast-check";
import { expect, test } from "vitest";
import { parseDurationMs } from "./duration.ts";

test.each([
  ["0", 0],
  ["1h 30m", 5_400_000],
  ["1h30m", 5_400_000],
  ["1 hour, 30 minutes", 5_400_000],
  ["01:30:00", 5_400_000],
  ["1.5s", 1500],
  ["1.1s", 1100],
  ["250ms", 250],
  ["1us", 1],
  ["2 days", 172_800_000],
  ["1w", 604_800_000],
  ["PT0.5S", 500],
  ["pt1m", 60_000],
  ["P1DT1H", 90_000_000],
  ["P1095D", 1095 * 86_400_000],
])("%s is %d ms", (text, ms) => {
  expect(parseDurationMs(text)).toBe(ms);
});

test.each([
  "",
  " ",
  "5",
  "P1M",
  "P1Y",
  "P",
  "PT",
  "P1DT",
  "1M",
  "1y",
  "-1s",
  "1s ago",
  "1e3ms",
  "1s 5",
  "99999999999h",
])("'%s' is refused", (text) => {
  expect(parseDurationMs(text)).toBeUndefined();
});

test("the forms agree", () => {
  fc.assert(
    fc.property(fc.nat(10_000), fc.nat(59), fc.nat(999), (hours, seconds, ms) => {
      const expected = hours * 3_600_000 + seconds * 1000 + ms;
      expect(parseDurationMs(`${hours}h ${seconds}s ${ms}ms`)).toBe(expected);
      expect(parseDurationMs(`PT${hours}H${seconds}.${String(ms).padStart(3, "0")}S`)).toBe(expected);
    }),
  );
});
