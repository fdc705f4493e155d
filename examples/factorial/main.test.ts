import { expect, test } from "vitest";
import { startExample } from "../../test/support/example.ts";

test("three workers share a factorial, outlive one's SIGKILL, and never repeat what is stored", async () => {
  const example = await startExample("factorial");
  await example.waitFor(/second run: 20! = 2432902008176640000, in 0 steps/);
  expect(await example.exited).toBe(0);
  expect(example.output()).toContain("first run: 20! = 2432902008176640000, in 20 steps");

  const [before, killed, after] = example.output().split(/worker (\w) gets SIGKILL in step 10/);
  const workersIn = (text) => new Set(Array.from(text.matchAll(/worker (\w) does/g), ([, name]) => name));
  expect(workersIn(before)).toEqual(new Set("ABC"));
  expect(after).toContain("does step 10");
  expect(workersIn(after)).not.toContain(killed);

  const larger = await startExample("factorial", { dataDir: example.dataDir, args: ["21"] });
  await larger.waitFor(/first run: 21! = 51090942171709440000, in 1 steps/);
}, 60_000);
