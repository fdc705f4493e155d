import { randomBytes } from "node:crypto";
import { describe, expect, onTestFinished, test } from "vitest";
import type { Log } from "./log.ts";

type Open = () => Log | Promise<Log>;

export async function recoverTexts(log: Log, after = 0): Promise<string[]> {
  const texts: string[] = [];
  await log.recover(after, (batch) => void texts.push(Buffer.from(batch).toString()));
  return texts;
}

export async function appendTexts(log: Log, texts: readonly string[]): Promise<number[]> {
  const positions: number[] = [];
  for (const text of texts) positions.push(await log.append(Buffer.from(text)));
  return positions;
}

/** What every log must do. Within a test, `create` makes empty storage and gives a function that opens a log on it. */
export function describeLog(name: string, create: () => Open | Promise<Open>): void {
  async function start(texts: readonly string[] = []) {
    const open = await create();
    let log = await open();
    onTestFinished(() => log.close());
    expect(await recoverTexts(log)).toEqual([]);
    const positions = await appendTexts(log, texts);
    const restart = async () => {
      await log.close();
      log = await open();
      return log;
    };
    return { log, positions, restart };
  }
  const twenty = Array.from({ length: 20 }, (_, index) => `batch ${index}`);

  describe(`${name} as a log`, () => {
    test("gives each batch back after a restart, with its growing position", async () => {
      const { positions, restart } = await start(twenty);
      for (const [index, position] of positions.entries()) expect(position).toBeGreaterThan(positions[index - 1] ?? 0);
      const found: unknown[] = [];
      await (await restart()).recover(0, (batch, at) => void found.push([Buffer.from(batch).toString(), at]));
      expect(found).toEqual(twenty.map((text, index) => [text, positions[index]]));
    });

    test("recovers from any position, and goes on appending", async () => {
      const { log, positions, restart } = await start(twenty.slice(0, 6));
      for (const [index, position] of positions.entries()) {
        expect(await recoverTexts(log, position)).toEqual(twenty.slice(index + 1, 6));
      }
      await appendTexts(log, ["more"]);
      expect(await recoverTexts(await restart(), positions[4])).toEqual(["batch 5", "more"]);
    });

    test("keeps empty, all-zero and large batches whole, even if the caller reuses them", async () => {
      const { log, restart } = await start();
      const batches = [Buffer.alloc(0), randomBytes(3_000_000), Buffer.alloc(100), Buffer.alloc(0)];
      const written = batches.map((batch) => batch.toString("base64"));
      for (const batch of batches) {
        await log.append(batch);
        batch.fill(1);
      }
      const found: string[] = [];
      await (await restart()).recover(0, (batch) => void found.push(Buffer.from(batch).toString("base64")));
      expect(found).toEqual(written);
    });

    test("waits for the reader, and stops at its error", async () => {
      const { log } = await start(["a", "b", "c"]);
      const steps: string[] = [];
      const recovery = log.recover(0, async (batch) => {
        steps.push(`start ${Buffer.from(batch)}`);
        await new Promise(setImmediate);
        if (steps.length === 3) throw new Error("unreadable");
        steps.push("end");
      });
      await expect(recovery).rejects.toThrow("unreadable");
      expect(steps).toEqual(["start a", "end", "start b"]);
      await expect(log.append(Buffer.from("d"))).rejects.toThrow(/recover/);
      expect(await recoverTexts(log)).toEqual(["a", "b", "c"]);
    });

    test("refuses an append before recovery, beside another, and after close", async () => {
      const log = await (await start()).restart();
      await expect(log.append(Buffer.from("early"))).rejects.toThrow(/recover/);
      await recoverTexts(log);
      const first = log.append(Buffer.from("first"));
      await expect(log.append(Buffer.from("second"))).rejects.toThrow(/at a time/);
      await first;
      expect(await recoverTexts(log)).toEqual(["first"]);
      await log.close();
      await expect(log.append(Buffer.from("late"))).rejects.toThrow();
    });

    test("refuses to recover from past its end", async () => {
      const { log, positions } = await start(["a"]);
      await expect(recoverTexts(log, Number(positions[0]) + 1000)).rejects.toThrow(/ends at/);
    });

    test("keeps all that follows a trim, and never skips silently what it dropped", async () => {
      const { log, positions, restart } = await start(twenty);
      await log.trim(Number(positions[14]));
      await log.trim(Number(positions[3]));
      const reopened = await restart();
      expect(await recoverTexts(reopened, positions[14])).toEqual(twenty.slice(15));
      const outcome = await recoverTexts(reopened).catch((error: Error) => error);
      if (outcome instanceof Error) expect(outcome.message).toMatch(/starts at/);
      else expect(outcome).toEqual(twenty);
    });

    test("keeps its position when all is trimmed", async () => {
      const { log, positions, restart } = await start(twenty);
      const last = Number(positions.at(-1));
      await log.trim(last);
      const reopened = await restart();
      expect(await recoverTexts(reopened, last)).toEqual([]);
      expect(await reopened.append(Buffer.from("next"))).toBeGreaterThan(last);
    });

    test("can be trimmed during recovery and during appends", async () => {
      const { log, restart } = await start(twenty);
      let last = 0;
      await log.recover(0, (_, position) => {
        last = position;
        return log.trim(position);
      });
      const [positions] = await Promise.all([appendTexts(log, twenty), log.trim(last), log.trim(last)]);
      expect(positions).toHaveLength(20);
      expect(await recoverTexts(await restart(), last)).toEqual(twenty);
    });
  });
}
