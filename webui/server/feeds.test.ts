import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Feeds } from "./feeds.ts";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test("followers share one reader, which slows down when idle and stops with the last of them", async () => {
  const read = vi.fn(async () => "same");
  const feeds = new Feeds({ read });
  const listener = vi.fn();
  const stops = Array.from({ length: 50 }, () => feeds.follow("a", (event) => listener(event)));
  await vi.advanceTimersByTimeAsync(60_000);
  expect(listener).toHaveBeenCalledTimes(50);
  expect(read.mock.calls.length).toBeLessThan(20);
  for (const stop of stops) stop();
  expect(vi.getTimerCount()).toBe(0);
});

test("a feed reports an outage once, resumes, and ends after the last value", async () => {
  const values = [null, 1, "down", "down", 1, 2];
  const read = async () => {
    const value = values.shift();
    if (value === "down") throw new Error("down");
    return value;
  };
  const seen: string[] = [];
  new Feeds({ read, isLast: (value) => value === 2 }).follow("a", (event) =>
    seen.push(event.type === "value" ? event.json : event.type),
  );
  await vi.advanceTimersByTimeAsync(60_000);
  expect(seen).toEqual(["1", "unavailable", "1", "2", "end"]);
  expect(vi.getTimerCount()).toBe(0);
});
