import fc from "fast-check";
import { expect, test } from "vitest";
import { TimerWheel } from "./wheel.ts";

const yearMs = 365 * 86_400_000;

test("behaves like a sorted list, however the clock moves", () => {
  const key = fc.nat(40).map(String);
  const spanMs = fc.oneof(
    ...[3, 70, 3000, 1e7, 5 * yearMs].map((max) => fc.integer({ min: -Math.ceil(max / 4), max })),
  );
  const step = fc.oneof(
    { weight: 4, arbitrary: fc.record({ add: key, spanMs: fc.oneof(spanMs, fc.integer({ min: -50, max: 50 })) }) },
    { weight: 1, arbitrary: fc.record({ remove: key }) },
    { weight: 2, arbitrary: fc.record({ take: fc.constantFrom(0, 1, 3, Infinity), spanMs }) },
    { weight: 1, arbitrary: fc.constant({ take: 2, toNext: true }) },
  );
  const startMs = fc.constantFrom(0, 1023, 2 ** 32 - 2, 1_800_000_000_000);
  const property = fc.property(startMs, fc.array(step, { maxLength: 200, size: "max" }), (nowMs, steps) => {
    const wheel = new TimerWheel(nowMs);
    let list = [];
    for (const [value, each] of steps.entries()) {
      if ("add" in each) {
        const dueMs = nowMs + each.spanMs;
        wheel.add(each.add, dueMs, value);
        if (!list.some((timer) => timer.key === each.add)) list.push({ key: each.add, dueMs, value });
        list.sort((a, b) => a.dueMs - b.dueMs);
      } else if ("remove" in each) {
        wheel.remove(each.remove);
        list = list.filter((timer) => timer.key !== each.remove);
      } else {
        nowMs = each.toNext ? (list[0]?.dueMs ?? nowMs) : nowMs + each.spanMs;
        const due = list.splice(0, Math.min(each.take, list.filter((timer) => timer.dueMs <= nowMs).length));
        expect(wheel.takeDue(nowMs, each.take)).toEqual(due.map((timer) => timer.value));
        // Otherwise its owner would spin.
        if (due.length < each.take) expect(wheel.nextDueMs() ?? Infinity).toBeGreaterThan(nowMs);
      }
      expect(wheel.size).toBe(list.length);
      if (list.length === 0) expect(wheel.nextDueMs()).toBeUndefined();
      else expect(wheel.nextDueMs()).toBeLessThanOrEqual(list[0].dueMs);
    }
  });
  fc.assert(property, { numRuns: 300 });
});

test("reaches a timer years away in a few looks, to the millisecond", () => {
  const wheel = new TimerWheel(1_800_000_000_000);
  const dueMs = 1_800_000_000_000 + 3 * yearMs + 1;
  wheel.add("far", dueMs, "far");
  const looks = [];
  while (wheel.size > 0 && looks.length < 10) {
    looks.push(wheel.nextDueMs());
    wheel.takeDue(looks.at(-1), 1);
  }
  expect([wheel.size, looks.at(-1)]).toEqual([0, dueMs]);
});

test("hands out a crowd due at one time in order, a few at a time", () => {
  const wheel = new TimerWheel(0);
  const values = Array.from({ length: 100_000 }, (_, index) => index);
  for (const value of values) wheel.add(String(value), 5000, value);
  const taken = [];
  while (wheel.size > 0) taken.push(...wheel.takeDue(5000, 64));
  expect(taken).toEqual(values);
});

test("rounds fractions up, keeps the endless waiting and refuses NaN", () => {
  const wheel = new TimerWheel(0.5);
  wheel.add("fraction", 1.2, "fraction");
  wheel.add("never", Infinity, "never");
  expect(wheel.takeDue(1.1, 9)).toEqual([]);
  expect(wheel.takeDue(1000 * yearMs, 9)).toEqual(["fraction"]);
  expect(() => wheel.add("bad", Number.NaN, "")).toThrow("NaN");
});
