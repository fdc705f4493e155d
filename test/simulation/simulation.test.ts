import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { plantedBugs } from "./planted-bugs.ts";
import { simulate } from "./simulate.ts";

function command(...flags) {
  const run = promisify(execFile)(process.execPath, [join(import.meta.dirname, "main.ts"), ...flags], {
    maxBuffer: 2 ** 26,
  });
  return run.then((result) => ({ ...result, code: 0 })).catch((failure) => failure);
}

test("300 seeds break no invariant, and meet every kind of fault", async () => {
  const { code, stdout } = await command("--seeds", "300");
  expect(stdout).toMatch(/^300 seed\(s\) in .* 0 failed$/m);
  expect(code).toBe(0);
  const met = [...stdout.matchAll(/^ +(?!0\.00)[\d.]+ {2}(.*)$/gm)].map(([, what]) => what);
  expect(met).toEqual(
    expect.arrayContaining([
      "crashes",
      "power cuts",
      "stores lost",
      "faults of a disk: unsynced",
      "appends of unknown outcome: lost",
      "appends of unknown outcome: landed",
      "appends of unknown outcome: landed late",
      "freezes",
      "fenced appends",
      "delayed messages",
      "repeated messages",
      "dropped messages",
      "dropped answers",
      "clock jumps",
      "snapshots loaded",
      "suspensions",
      "timers fired",
      "invocations cancelled or killed",
    ]),
  );
}, 180_000);

test("a seed gives the same trace whatever ran before it, and no other seed gives that", async () => {
  const hashes = new Map();
  for (const seed of [1, 2, 3, 4, 5, 6, 7, 8]) hashes.set(seed, (await simulate(seed)).hash);
  expect(new Set(hashes.values()).size).toBe(hashes.size);
  for (const [seed, hash] of [...hashes].reverse()) expect((await simulate(seed, () => {})).hash).toBe(hash);
});

test("a failure prints its seed, which replays exactly in another process", async () => {
  const found = await command("--seeds", "6", "--jobs", "2", "--plant", "reply-before-commit");
  expect(found.code).toBe(1);
  const [report, hash, flags] = found.stdout.match(
    /^Seed \d+ breaks .*\(trace (\w+)\).*\n {2}Replay it: npm run simulate -- (.*)$/m,
  );
  const replayed = await command(...flags.split(" "));
  expect(replayed.code).toBe(1);
  expect(replayed.stdout).toContain(`Trace hash: ${hash}\n${report}`);
});

test("a wrong number is refused by name", async () => {
  const { code, stderr } = await command("--seeds", "many");
  expect(code).toBe(1);
  expect(stderr).toMatch(/--seeds.*'many'.*whole number/);
});

test.each(Object.entries(plantedBugs).map(([name, bug]) => ({ name, ...bug })))(
  "the planted bug $name breaks $caughtBy",
  async ({ plant, caughtBy }) => {
    onTestFinished(plant());
    const broken = new Set();
    for (let seed = 1; seed <= 1000 && !broken.has(caughtBy); seed++) {
      broken.add((await simulate(seed)).violation?.invariant);
    }
    expect(broken).toContain(caughtBy);
  },
);
