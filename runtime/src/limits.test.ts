import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { limits } from "./limits.ts";

const read = (path) => readFileSync(new URL(path, import.meta.url), "utf8");
const units = { "": 1, KiB: 2 ** 10, MiB: 2 ** 20, seconds: 1000, days: 86_400_000 };

test("docs/limits.md has a row for each limit that users meet, with its value", () => {
  const sections = read("limits.ts").split(/^ {2}\/\/ (?=Limits|Internal)/m);
  const names = sections
    .filter((section) => section.startsWith("Limits"))
    .flatMap((section) => section.match(/(?<=^ {2})\w+(?=:)/gm));
  const rows = [...read("../../docs/limits.md").matchAll(/^\|.*\| ([\d,]+) ?(\w*) \|.*\| `(\w+)` \|$/gm)];
  const documented = rows.map(([, amount, unit, name]) => [name, Number(amount.replaceAll(",", "")) * units[unit]]);
  expect(names).toContain("payloadBytesMax");
  expect(Object.fromEntries(documented)).toEqual(Object.fromEntries(names.map((name) => [name, limits[name]])));
});

test("the largest journal can be replayed by an endpoint", () => {
  const overheadBytes = limits.journalEntriesMax * limits.replayEntryOverheadBytes;
  expect(limits.journalBytesMax + overheadBytes + limits.eagerStateBytesMax).toBeLessThan(limits.replayBytesMax);
});

test("waiting callers leave room for the requests that wake them", () => {
  expect(limits.waitingCallersMax).toBeLessThan(limits.openRequestsMax);
});
