import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pino } from "pino";
import { expect, test } from "vitest";
import { appendTexts, recoverTexts } from "../log/log.case.ts";
import { contentsOf, temporaryDirectory } from "../log/temporary-directory.case.ts";
import { openCacheFolder } from "./cache-folder.ts";
import { openDataFolder } from "./data-folder.ts";

const openData = (path) => openDataFolder(path, { partitionCount: 2 });
const raise = (field) => (bytes) => JSON.stringify({ ...JSON.parse(bytes), [field]: 2 });

async function expectRefusal(path, name, edit, open) {
  writeFileSync(join(path, name), edit(readFileSync(join(path, name))));
  const before = contentsOf(path);
  await expect(open(path)).rejects.toThrow(/has format version 2.* reads up to 1/);
  expect(contentsOf(path)).toEqual(before);
}

test.each([
  ["rows", "store/format.json", raise("rows")],
  ["batches", "store/format.json", raise("batches")],
  ["metadata", "documents/metadata.json", raise("version")],
  ["segments", "log/0000000000000001.log", (bytes) => bytes.with(8, 2)],
])("a folder with newer %s is refused, and no byte of it changes", async (_, name, edit) => {
  const path = temporaryDirectory();
  const folder = await openData(path);
  await recoverTexts(folder.log);
  await appendTexts(folder.log, ["fact"]);
  await folder.writeDocument("metadata", {});
  await folder.close();
  await expectRefusal(path, name, edit, openData);
});

test("a newer cache is refused, and no byte of it changes", async () => {
  const path = temporaryDirectory();
  const open = () => openCacheFolder(path, pino({ level: "silent" }));
  await (await open()).close();
  await expectRefusal(path, "kafka-cache/format.json", raise("rows"), open);
});
