/** Very many sleeping workflows, or objects: what they take, and how soon a killed server is back. */
import { peakResidentMiB } from "../processes.ts";
import { atEachSize, check, type Scenario, type Site, until, withSite } from "./scenario.ts";
import { diskMiB, peaksDuring } from "./usage.ts";

const residentMiBMax = 512;
const restartMsMax = 2000;
const sampleCount = 200;

interface Kind {
  /** The call that makes the member with this number, which is also its input. */
  path(member: number): string;
  read(site: Site, member: number): Promise<number | null>;
  /** Shows that the member still works. */
  use(site: Site, member: number): Promise<boolean>;
}

function measure(kind: Kind, size: number) {
  // Both ends are in the sample, since the last members are those that only the log holds.
  const spread = Array.from({ length: sampleCount }, (_, index) => (index * (size - 1)) / (sampleCount - 1));
  const sample = [...new Set(spread.map(Math.round))];
  return withSite(async (site) => {
    let perSecond = 0;
    const filling = await peaksDuring(site.perdure, async () => {
      const startMs = performance.now();
      await site.load({ connections: 128, count: size, path: kind.path, body: String });
      for (let member = Math.max(0, size - 32); member < size; member++) {
        await until("the last ones have started", async () => (await kind.read(site, member)) === member);
      }
      perSecond = (size * 1000) / (performance.now() - startMs);
    });
    const filledMiB = peakResidentMiB(site.perdure.pid);
    const disk = diskMiB(site.perdure.dataDir);

    const startMs = await site.restart();
    check((await kind.read(site, 0)) === 0, "the first answer after the restart is wrong");
    const restartMs = performance.now() - startMs;
    const serving = await peaksDuring(site.perdure, async () => {
      for (const member of sample) check(await kind.use(site, member), `number ${member} is wrong after the restart`);
    });
    return {
      Size: size,
      "Made per s": perSecond,
      "Peak resident, MiB": Math.max(filledMiB, peakResidentMiB(site.perdure.pid)),
      "Peak anonymous, MiB": Math.max(filling.anonymousMiB, serving.anonymousMiB),
      "Disk, MiB": disk,
      "Restart to answer, ms": restartMs,
      Verified: sample.length,
    };
  });
}

function population(title: string, kind: Kind): Scenario {
  return {
    title,
    size: 1_000_000,
    async run(sizes) {
      const rows = await atEachSize(sizes, (size) => measure(kind, size));
      const isSmall = rows.every((row) => row["Peak resident, MiB"] < residentMiBMax);
      const isBack = rows.every((row) => row["Restart to answer, ms"] <= restartMsMax);
      return {
        tables: [rows],
        targets: [
          { target: `Under ${residentMiBMax} MiB resident`, isMet: isSmall },
          { target: `Serving within ${restartMsMax / 1000} s of a restart after SIGKILL`, isMet: isBack },
        ],
      };
    },
  };
}

export const sleepers = population("Sleeping workflows", {
  path: (member) => `/sleeper/${member}/run/send`,
  read: (site, member) => site.call(`sleeper/${member}/read`),
  async use(site, member) {
    const url = `${site.perdure.ingressUrl}/restate/workflow/sleeper/${member}`;
    const ask = (route: string) => fetch(`${url}/${route}`, { signal: AbortSignal.timeout(60_000) });
    const before = await ask("output");
    await before.arrayBuffer();
    await site.call(`sleeper/${member}/wake`);
    const notReady = 470;
    return (await (await ask("attach")).json()) === member && before.status === notReady;
  },
});

export const objects = population("Objects", {
  path: (member) => `/counter/${member}/add`,
  read: (site, member) => site.call(`counter/${member}/add`, 0),
  use: async (site, member) => (await site.call(`counter/${member}/add`, 1)) === member + 1,
});
