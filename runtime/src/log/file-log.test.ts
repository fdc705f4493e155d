import { readdirSync, readFileSync, renameSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { FileLog } from "./file-log.ts";
import { appendTexts, describeLog, recoverTexts } from "./log.case.ts";
import { segmentName } from "./segment.ts";
import { contentsOf, temporaryDirectory } from "./temporary-directory.case.ts";

describeLog("FileLog", () => {
  const directory = join(temporaryDirectory(), "not", "yet");
  return () => new FileLog(directory);
});

describeLog("FileLog with small segments", () => {
  const directory = temporaryDirectory();
  return () => new FileLog(directory, { segmentBytesMax: 100 });
});

/** Segments that start at 1, 3 and 5. */
async function threeSegments() {
  const directory = temporaryDirectory();
  const log = new FileLog(directory, { segmentBytesMax: 80, preallocationBytes: 256 });
  await recoverTexts(log);
  await appendTexts(log, ["a", "b", "c", "d", "e", "f"]);
  await log.close();
  return { directory, pathOf: (first) => join(directory, segmentName(first)) };
}

async function expectRefusal(directory, after, message) {
  const before = contentsOf(directory);
  const log = new FileLog(directory);
  await expect(recoverTexts(log, after)).rejects.toThrow(message);
  await log.close();
  expect(contentsOf(directory)).toEqual(before);
}

test("a trim deletes just the segments that lie wholly behind it, and never the last", async () => {
  const { directory } = await threeSegments();
  const log = new FileLog(directory);
  await recoverTexts(log);
  const left = [];
  for (const position of [1, 2, 3, 4, 6]) {
    await log.trim(position);
    left.push(readdirSync(directory).map((name) => Number.parseInt(name, 10)));
  }
  await log.close();
  expect(left).toEqual([[1, 3, 5], [3, 5], [3, 5], [5], [5]]);
  await expectRefusal(directory, 3, "starts at position 5, but is needed from position 4");
});

test.each([3, 5])("the missing segment %i is named", async (first) => {
  const { directory, pathOf } = await threeSegments();
  rmSync(pathOf(first));
  await expectRefusal(directory, 0, `${pathOf(first)} is missing`);
});

test("a log that ends before the checkpoint is refused, an empty one too", async () => {
  await expectRefusal((await threeSegments()).directory, 7, "ends at position 6, before the checkpoint at position 7");
  await expectRefusal(temporaryDirectory(), 7, "ends at position 0");
});

test("an earlier segment that is cut short is damage", async () => {
  const { directory, pathOf } = await threeSegments();
  truncateSync(pathOf(3), 60);
  await expectRefusal(directory, 0, `${pathOf(3)} is damaged at offset 57`);
});

test("a segment under another's name is damage", async () => {
  const { directory, pathOf } = await threeSegments();
  renameSync(pathOf(3), pathOf(5));
  await expectRefusal(directory, 4, "it starts at position 3");
});

test("a newer format is refused untouched", async () => {
  const { directory, pathOf } = await threeSegments();
  const bytes = readFileSync(pathOf(5));
  bytes.writeUInt32LE(2, 8);
  writeFileSync(pathOf(5), bytes);
  await expectRefusal(directory, 0, `${pathOf(5)} has format version 2`);
});

test("small appends do not grow the file each time, and a close gives the room back", async () => {
  const directory = temporaryDirectory();
  const sizeBytes = () => statSync(join(directory, segmentName(1))).size;
  const log = new FileLog(directory, { preallocationBytes: 4096 });
  await recoverTexts(log);
  await appendTexts(log, ["a"]);
  const grownBytes = sizeBytes();
  await appendTexts(log, ["b", "c"]);
  expect(sizeBytes()).toBe(grownBytes);
  await log.close();
  expect(sizeBytes()).toBe(32 + 3 * 25 + 24);
});

test("a close waits for the append under way", async () => {
  const directory = temporaryDirectory();
  const log = new FileLog(directory);
  await recoverTexts(log);
  await Promise.all([log.append(Buffer.from("last")), log.close()]);
  const reopened = new FileLog(directory);
  expect(await recoverTexts(reopened)).toEqual(["last"]);
  await reopened.close();
});
