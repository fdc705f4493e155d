/** A long queue on one key, and a long journal. Each item must cost the same, however many there are. */
import { atEachSize, check, type Report, type Scenario, until, withSite } from "./scenario.ts";
import type { JournalResult, LineState } from "./services.ts";

/** Quadratic time would show as 10. */
const growthMax = 2;
const sendsPerCall = 500;

function report(rows: Record<string, number>[]): Report {
  const [small = {}, large] = rows;
  const targets = Object.entries(small)
    .filter(([column]) => column.endsWith("µs each"))
    .map(([column, smallUs]) => ({
      target: `Linear time: "${column}" at most ${growthMax} times that of the smaller size`,
      isMet: large && (large[column] as number) <= growthMax * smallUs,
    }));
  return { tables: [rows], targets };
}

const eachUs = (startMs: number, size: number): number => ((performance.now() - startMs) * 1000) / size;

function measureQueue(size: number) {
  return withSite(async (site) => {
    const read = () => site.call<LineState>("line/one/read");
    await site.call("line/one/block/send");
    const release = await until("the writer blocks", async () => (await read()).release);

    const queueMs = performance.now();
    for (let from = 0; from < size; from += sendsPerCall) {
      await site.call("usher/one/send", { from, to: Math.min(size, from + sendsPerCall) });
    }
    const queueUs = eachUs(queueMs, size);
    check((await read()).passed === 0, "calls passed the blocked writer");

    const drainMs = performance.now();
    await site.call(`restate/awakeables/${release}/resolve`, true);
    await site.call("line/one/afterAll");
    const drainUs = eachUs(drainMs, size);
    const { passed, outOfTurn } = await read();
    check(passed === size && outOfTurn === null, `${passed} of ${size} calls passed in turn, but not ${outOfTurn}`);
    return { Calls: size, "Queue, µs each": queueUs, "Drain, µs each": drainUs };
  });
}

function measureJournal(size: number) {
  return withSite(async (site) => {
    const writeMs = performance.now();
    await site.call("journal/one/run/send", size);
    await site.call("journal/one/written");
    const writeUs = eachUs(writeMs, size);

    const startMs = await site.restart();
    const { sum, executed, loopMs } = await site.call<JournalResult>("journal/one/finish");
    const resultUs = eachUs(startMs, size);
    check(sum === (size * (size + 1)) / 2, `the steps add up to ${sum} after the replay`);
    check(executed === 0, `${executed} steps ran again in the replay`);
    return {
      Steps: size,
      "Write, µs each": writeUs,
      "Replay in the handler, µs each": (loopMs * 1000) / size,
      "Restart to result, µs each": resultUs,
      "Restart to result, ms": (resultUs * size) / 1000,
    };
  });
}

export const queue: Scenario = {
  title: "Calls queued on one key",
  size: 100_000,
  run: async (sizes) => report(await atEachSize(sizes, measureQueue)),
};

export const journal: Scenario = {
  title: "Steps in one journal",
  size: 100_000,
  run: async (sizes) => report(await atEachSize(sizes, measureJournal)),
};
