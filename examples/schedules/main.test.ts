import { expect, test } from "vitest";
import { startExample } from "../../test/support/example.ts";

test("each second has one reading, across a kill", async () => {
  const first = await startExample("schedules");
  const [, start] = await first.waitFor(/Reading 1 for (\S+)\n/);
  const second = await first.restart();
  await second.waitFor(/(Reading .*\n[\s\S]*){2}/);
  for (const [, count, time] of second.output().matchAll(/Reading (\d+) for (\S+)\n/g)) {
    expect(Date.parse(time) - Date.parse(start)).toBe((Number(count) - 1) * 1000);
  }
}, 60_000);
