import { tmpdir } from "node:os";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { FileLog } from "./file-log.ts";
import { appendTexts, recoverTexts } from "./log.case.ts";
import { faults, MemoryDisk } from "./memory-disk.case.ts";
import { recordHeaderBytes, segmentHeaderBytes, segmentName } from "./segment.ts";

const name = segmentName(1);
const logOn = (disk, options = {}) => new FileLog(tmpdir(), { disk, preallocationBytes: 512, ...options });
const afterPowerCut = (disk) => new MemoryDisk(disk.durableContents());
const texts = ["first", "second", "the last batch"];
const offsets = [segmentHeaderBytes];
for (const text of texts) offsets.push(offsets.at(-1) + recordHeaderBytes + text.length);

async function written(batches = texts, options = {}) {
  const disk = new MemoryDisk();
  const log = logOn(disk, options);
  await recoverTexts(log);
  await appendTexts(log, batches);
  return { disk, log, bytes: () => disk.durableContents()[name] };
}

async function expectTorn(bytes, kept) {
  const disk = new MemoryDisk({ [name]: bytes });
  const log = logOn(disk);
  expect(await recoverTexts(log)).toEqual(kept);
  expect(await appendTexts(log, ["x"])).toEqual([kept.length + 1]);
  expect(await recoverTexts(logOn(afterPowerCut(disk)))).toEqual([...kept, "x"]);
}

async function expectEveryFlipRefused(contents, fileName, endOffset, messageAt) {
  for (let bit = 0; bit < endOffset * 8; bit++) {
    const flipped = Buffer.from(contents[fileName]);
    flipped[bit >> 3] ^= 1 << (bit & 7);
    const disk = new MemoryDisk({ ...contents, [fileName]: flipped });
    const log = logOn(disk);
    await expect(recoverTexts(log)).rejects.toThrow(new RegExp(`${fileName} .*${messageAt(bit >> 3)}`));
    await log.close();
    expect(disk.operationCount).toBe(0);
  }
}
const recordAt = (byte) =>
  byte < segmentHeaderBytes ? "at offset [08]\\b" : `at offset ${offsets.findLast((offset) => offset <= byte)}:`;

describe("a torn tail is cut off", () => {
  test("at every byte of the last batch, whether the file ends there or zeros follow", async () => {
    const bytes = (await written()).bytes();
    for (let cut = offsets[2]; cut < offsets[3]; cut++) {
      await expectTorn(bytes.subarray(0, cut), texts.slice(0, 2));
      await expectTorn(Buffer.from(bytes).fill(0, cut), texts.slice(0, 2));
    }
  });

  test("when the batch's end reached the disk and its start did not", async () => {
    const bytes = (await written()).bytes();
    for (let cut = offsets[2] + 8; cut < offsets[3]; cut++) {
      await expectTorn(Buffer.from(bytes).fill(0, offsets[2], cut), texts.slice(0, 2));
    }
  });

  test("when it is any garbage", async () => {
    const whole = (await written()).bytes().subarray(0, offsets[3]);
    await fc.assert(
      fc.asyncProperty(fc.uint8Array({ maxLength: 200 }), (junk) => expectTorn(Buffer.concat([whole, junk]), texts)),
    );
  });

  test("when the batch holds this very log, and another's record at just the right offset", async () => {
    const other = (await written([...texts, "", "forged"])).bytes().subarray(offsets[3] + recordHeaderBytes);
    const { log, bytes } = await written();
    await log.append(Buffer.concat([other, bytes()]));
    await expectTorn(bytes().fill(0, offsets[3], offsets[3] + recordHeaderBytes), texts);
  });
});

describe("a flipped bit stops recovery, names the place and changes nothing", () => {
  test("anywhere before the last batch", async () => {
    await expectEveryFlipRefused((await written()).disk.durableContents(), name, offsets[2], recordAt);
  });

  test("even if the last batch is torn as well", async () => {
    const torn = (await written()).bytes().subarray(0, offsets[3] - 1);
    await expectEveryFlipRefused({ [name]: torn }, name, offsets[2], recordAt);
  });

  test("in the last batch too after a clean close, and a recovery since", async () => {
    const { disk, log } = await written();
    await log.close();
    await recoverTexts(logOn(disk));
    await expectEveryFlipRefused(disk.durableContents(), name, offsets[3], recordAt);
  });

  test("anywhere in the batches of an earlier segment", async () => {
    const { disk } = await written([...texts, "next"], { segmentBytesMax: offsets[3] });
    await expectEveryFlipRefused(disk.durableContents(), name, offsets[3], recordAt);
  });
});

describe.each(faults)("with a fault (%s) at each operation in turn", (kind) => {
  const options = { segmentBytesMax: 100, preallocationBytes: kind === "short" ? 0 : 512 };

  /** Recovers, appends across several segments, trims and closes, up to the first error. */
  async function run(disk, log, model) {
    try {
      await recoverTexts(log, model.trimmed);
      for (let index = 0; index < 8; index++) {
        model.inDoubt = `batch ${model.acknowledged.length} of ${disk.operationCount}`;
        expect(await appendTexts(log, [model.inDoubt])).toEqual([model.acknowledged.length + 1]);
        model.acknowledged.push(model.inDoubt);
        model.inDoubt = undefined;
        if (index === 5) {
          model.trimmed = model.acknowledged.length - 1;
          await log.trim(model.trimmed);
        }
        if (index === 6) await recoverTexts(log, model.trimmed);
      }
      await log.close();
      return true;
    } catch (error) {
      expect(error.message).toMatch(/^injected/);
      return false;
    }
  }

  test.each(["same log", "new process", "power cut"])("nothing acknowledged or revealed is lost: %s", async (way) => {
    const clean = new MemoryDisk();
    await run(clean, logOn(clean, options), { acknowledged: [], trimmed: 0 });
    expect(clean.operationCount).toBeGreaterThan(30);

    for (let at = 0; at < clean.operationCount; at++) {
      let disk = new MemoryDisk();
      let log = logOn(disk, options);
      const model = { acknowledged: [], trimmed: 0, inDoubt: undefined };
      disk.fault = { at, kind };
      const isClosed = await run(disk, log, model);
      disk.fault = undefined;
      if (model.inDoubt) await expect(appendTexts(log, ["refused"])).rejects.toThrow("must recover");
      if (way === "power cut") disk = afterPowerCut(disk);
      if (way !== "same log" || isClosed) log = logOn(disk, options);

      const found = await recoverTexts(log, model.trimmed);
      if (model.inDoubt && found.at(-1) === model.inDoubt) model.acknowledged.push(model.inDoubt);
      expect(found).toEqual(model.acknowledged.slice(model.trimmed));
      expect(await recoverTexts(logOn(afterPowerCut(disk)), model.trimmed)).toEqual(found);

      expect(await run(disk, log, model)).toBe(true);
      const atLast = await recoverTexts(logOn(afterPowerCut(disk)), model.trimmed);
      expect(atLast).toEqual(model.acknowledged.slice(model.trimmed));
    }
  });
});

test("an append is one operation, and needs no room for its preallocation", async () => {
  const { disk, log } = await written([]);
  const before = disk.operationCount;
  disk.fault = { at: before, kind: "short" };
  expect(await appendTexts(log, ["fits"])).toEqual([1]);
  expect(disk.operationCount).toBe(before + 1);
  expect(await recoverTexts(logOn(afterPowerCut(disk)))).toEqual(["fits"]);
});
