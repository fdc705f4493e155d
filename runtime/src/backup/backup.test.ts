import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test, vi } from "vitest";
import { startTestServer } from "../../../test/support/server.ts";
import { launch } from "../cli/command.case.ts";
import { contentsOf, temporaryDirectory } from "../log/temporary-directory.case.ts";
import { decodeBackup, encodeBackup } from "./backup-file.ts";
import { leaveWork, post, sleepsOf } from "./bank.case.ts";
import { account, subscriptions } from "./bank-services.case.ts";
import { openBackup } from "./open-backup.ts";
import { restoreFolder } from "./restore-folder.ts";
import { saveBackup } from "./save.ts";

async function start(options = {}) {
  const server = await startTestServer({ services: [account], subscriptions, ...options });
  onTestFinished(server.dispose);
  return server;
}

async function open(path) {
  const backup = await openBackup(path, () => {});
  onTestFinished(backup.close);
  return backup;
}

async function* streamOf(...items) {
  yield* items;
}

async function smallBackup() {
  const manifest = { takenAtMs: 1, partitionCount: 2, secret: "ab".repeat(32), metadata: [], subscribers: [] };
  const pages = streamOf([["000cä", Buffer.from([2])]], [["001cb", Buffer.from([3])]]);
  return Array.fromAsync(encodeBackup({ manifest, pages }));
}

async function readAll(...chunks) {
  return (await Array.fromAsync((await decodeBackup(streamOf(...chunks), "It")).pages)).flat();
}

test("a backup of a process under load is one moment, with all that was acknowledged, and its work goes on", async () => {
  const folder = temporaryDirectory();
  const module = fileURLToPath(new URL("bank-services.case.ts", import.meta.url));
  const server = launch(["serve", module, "--ingress-port", "0", "--admin-port", "0"], folder);
  const urlOf = (name) => vi.waitUntil(() => new RegExp(`${name} +(\\S+)\n`).exec(server.output.stdout)?.[1], 50_000);
  const [ingressUrl, adminUrl] = [await urlOf("Ingress"), await urlOf("Admin")];
  const checkWork = await leaveWork({ ingressUrl });
  const subscription = { source: "kafka://default/later", sink: "service://account/add" };
  const { id } = await post(`${adminUrl}/subscriptions`, subscription);

  const paid = Array(8).fill(0);
  let isLoaded = true;
  const load = paid.map(async (_, payer) => {
    for (; isLoaded; paid[payer]++) await post(`${ingressUrl}/account/payer${payer}/pay`, `payee${payer}`);
  });
  await vi.waitUntil(() => paid.every((count) => count > 5), 30_000);
  const acknowledged = [...paid];
  const backup = await launch(["backup", "bank.backup", "--admin-url", adminUrl], folder).ended;
  isLoaded = false;
  await Promise.all(load);
  server.child.kill("SIGKILL");
  expect(backup).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Wrote bank\.backup: \d+ rows/) });
  expect(statSync(join(folder, "bank.backup")).mode & 0o777).toBe(0o600);

  expect(await launch(["restore", "bank.backup", "--data-dir", "copy"], folder).ended).toMatchObject({ code: 0 });
  const copy = await start({ dataDir: join(folder, "copy") });
  const total = (key) => post(`${copy.ingressUrl}/account/${key}/total`);
  for (const [payer, count] of acknowledged.entries()) {
    await expect
      .poll(async () => (await total(`payer${payer}`)) + (await total(`payee${payer}`)), { timeout: 30_000 })
      .toBe(0);
    expect(await total(`payee${payer}`)).toBeGreaterThanOrEqual(count);
  }
  await checkWork(copy);
  expect(copy.gateway.catalog.subscriptions()).toContainEqual(expect.objectContaining({ id, ...subscription }));
});

test("a backup holds the call just before it, and sleepers keep their deadlines", async () => {
  const folder = temporaryDirectory();
  const server = await start();
  await post(`${server.ingressUrl}/account/sleeper/nap/send`);
  await expect.poll(() => sleepsOf(server), { timeout: 30_000 }).toHaveLength(1);
  await post(`${server.ingressUrl}/account/last/add`, 3);
  // More than may run at once, so each must have given its place back.
  for (const name of ["first", "second", "third"]) {
    writeFileSync(join(folder, name), await (await fetch(`${server.adminUrl}/perdure/backup`)).bytes());
  }
  const dataDir = join(folder, "copy");
  await restoreFolder(await open(join(folder, "first")), dataDir);
  const copy = await (await start({ dataDir })).restart();
  expect(await post(`${copy.ingressUrl}/account/last/total`)).toBe(3);
  expect(await sleepsOf(copy)).toEqual(await sleepsOf(server));

  await copy.stop();
  const before = contentsOf(dataDir);
  await expect(restoreFolder(await open(join(folder, "third")), dataDir)).rejects.toThrow("already holds data");
  expect(contentsOf(dataDir)).toEqual(before);
  rmSync(join(dataDir, "store"), { recursive: true });
  await expect(start({ dataDir })).rejects.toThrow(/store/);
});

test("a file that is cut, changed, reordered or extended anywhere is refused", async () => {
  const [header, manifest, first, second, end] = await smallBackup();
  const bytes = Buffer.concat([header, manifest, first, second, end]);
  expect(await readAll(...Array.from(bytes, (byte) => Buffer.of(byte)))).toEqual([
    ["000cä", Buffer.from([2])],
    ["001cb", Buffer.from([3])],
  ]);
  for (let at = 0; at < bytes.length; at++) {
    await expect(readAll(bytes.subarray(0, at))).rejects.toThrow(at === 0 ? "is empty" : "is cut short");
    const changed = bytes.with(at, bytes[at] ^ (1 << (at % 8)));
    await expect(readAll(changed)).rejects.toThrow(/is damaged at offset|not a Perdure backup|has format version/);
  }
  await expect(readAll(header, manifest, second, first, end)).rejects.toThrow("is damaged");
  await expect(readAll(header, manifest, first, end)).rejects.toThrow("is damaged");
  await expect(readAll(bytes, Buffer.of(0))).rejects.toThrow("bytes follow its end");
});

test("a bad or newer file does not touch the target", async () => {
  const folder = temporaryDirectory();
  const bytes = Buffer.concat(await smallBackup());
  const manifest = { formats: { rows: 2, metadata: 1 } };
  for (const [content, message] of [
    [bytes.subarray(0, -1), "is cut short"],
    [bytes.with(8, 2), "has format version 2, and this Perdure reads up to 1"],
    [Buffer.concat(await Array.fromAsync(encodeBackup({ manifest, pages: streamOf() }))), "has format version 2"],
  ]) {
    writeFileSync(join(folder, "file"), content);
    await expect(restoreFolder(await open(join(folder, "file")), join(folder, "copy"))).rejects.toThrow(message);
    expect(readdirSync(folder)).toEqual(["file"]);
  }
  await expect(open(join(folder, "missing"))).rejects.toThrow("does not exist");
  await expect(open(folder)).rejects.toThrow("is not a plain file");
});

test("an interrupted restore is no storage, and can be run again", async () => {
  const folder = temporaryDirectory();
  const dataDir = join(folder, "copy");
  const blocks = await smallBackup();
  const breaking = {
    read: (pass) => decodeBackup(streamOf(...(pass === "Checking" ? blocks : blocks.slice(0, 3))), "It"),
  };
  await expect(restoreFolder(breaking, dataDir)).rejects.toThrow("is cut short");
  await expect(start({ dataDir })).rejects.toThrow("has not finished");
  await restoreFolder({ read: () => decodeBackup(streamOf(...blocks), "It") }, dataDir);
  expect((await start({ dataDir })).gateway.partitionCount).toBe(2);
});

test("a download that breaks off leaves the older file, and nothing else", async () => {
  const folder = temporaryDirectory();
  const path = join(folder, "file");
  const blocks = await smallBackup();
  const options = { download: () => streamOf(...blocks.slice(0, -1)), onProgress() {} };
  writeFileSync(path, "older");
  await expect(saveBackup(path, options)).rejects.toThrow("is cut short");
  expect([readdirSync(folder), readFileSync(path, "utf8")]).toEqual([["file"], "older"]);
  await expect(saveBackup(folder, options)).rejects.toThrow("is not a plain file");
  await expect(saveBackup(join(folder, "no", "file"), options)).rejects.toThrow("does not exist");
});
