/** Sleeping invocations that are all due within one second, and one caller who goes on meanwhile. */
import { setTimeout as sleep } from "node:timers/promises";
import { atEachSize, check, type Scenario, type Site, until, withSite } from "./scenario.ts";
import type { AlarmTally } from "./services.ts";

const triesMax = 3;
/** The target names no figure. A caller who waits longer than this is taken as not answered. */
const ordinaryMsMax = 1000;

const tally = (site: Site) => site.call<AlarmTally>("alarm/tally");

/** Gives the time that it took. */
async function arm(site: Site, count: number, dueMs: number): Promise<number> {
  const startMs = performance.now();
  const body = (id: number) => JSON.stringify({ id, dueMs: dueMs + (id % 1000) });
  await site.load({ connections: 128, count, path: () => "/alarm/ring/send", body });
  await until("all timers are set", async () => (await tally(site)).armed === count);
  return performance.now() - startMs;
}

async function fire(site: Site, size: number, dueMs: number) {
  const ordinary = { connections: 1, path: (call: number) => `/counter/${call % 1000}/add`, body: () => "1" };
  const before = await site.load({ ...ordinary, seconds: 0.3 });
  await sleep(Math.max(0, dueMs - Date.now()));
  const done = new AbortController();
  const hasFired = async () => (await tally(site)).fired === size;
  const [meanwhile] = await Promise.all([
    site.load({ ...ordinary, signal: done.signal }),
    until("all timers have fired", hasFired, { pauseMs: 100 }).finally(() => done.abort()),
  ]);
  const { fired, early, repeated, lateMsMax } = await tally(site);
  check(early === 0 && repeated === 0, `${early} timers fired early, and ${repeated} twice`);
  return {
    Timers: size,
    Fired: fired,
    Early: early,
    "Latest, ms late": lateMsMax,
    "Call p50 before, ms": before.p50Ms,
    "Calls meanwhile": meanwhile.calls,
    "p50, ms": meanwhile.p50Ms,
    "p99, ms": meanwhile.p99Ms,
    "Longest, ms": meanwhile.maxMs,
  };
}

/** The deadline is chosen before the timers are set, so a guess that proves too near is tried again. */
async function measure(size: number, pace: { msPerTimer: number }) {
  for (let tries = 0; tries < triesMax; tries++) {
    const row = await withSite(async (site) => {
      const dueMs = Math.ceil((Date.now() + 1.3 * size * pace.msPerTimer + 700) / 1000) * 1000;
      pace.msPerTimer = (await arm(site, size, dueMs)) / size;
      return Date.now() + 350 < dueMs ? fire(site, size, dueMs) : undefined;
    });
    if (row) return row;
  }
  throw new Error(`in ${triesMax} tries, the timers could not all be set before they were due`);
}

export const timers: Scenario = {
  title: "Timers due in the same second",
  size: 100_000,
  async run(sizes) {
    const pace = { msPerTimer: 0.2 };
    const rows = await atEachSize(sizes, (size) => measure(size, pace));
    return {
      tables: [rows],
      targets: [
        { target: "All fire, and none early", isMet: rows.every((row) => row.Fired === row.Timers && !row.Early) },
        {
          target: `Ordinary calls keep being answered (each within ${ordinaryMsMax} ms)`,
          isMet: rows.every((row) => row["Longest, ms"] <= ordinaryMsMax),
        },
      ],
    };
  },
};
