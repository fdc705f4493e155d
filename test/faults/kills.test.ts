import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { temporaryDirectory } from "../../runtime/src/log/temporary-directory.case.ts";
import { eventually, isLongRun, launch, serve } from "./server-process.ts";

const kills = isLongRun ? 100 : 3;
const timeout = isLongRun ? 900_000 : 120_000;

test("through SIGKILLs under load, every acknowledged call is applied exactly once, in order", {
  timeout,
}, async () => {
  const folder = temporaryDirectory();
  let server = await serve(folder);
  let replaced = Promise.withResolvers();
  let isLoading = true;
  let acknowledged = 0;
  let cutOff = 0;

  /** Undefined if the server died first, and then only once the next is up. */
  async function tryOnce(path, input, key) {
    const { promise } = replaced;
    const reply = await server.post(path, input, key).catch(() => undefined);
    if (reply) {
      expect(reply.status, JSON.stringify(reply.body)).toBeLessThan(300);
      acknowledged++;
    } else {
      cutOff++;
      await promise;
    }
    return reply;
  }

  async function insist(path, input, key) {
    for (;;) {
      const reply = await tryOnce(path, input, key);
      if (reply) return reply.body;
    }
  }

  /** Each client makes one request at a time, and moves to a new ledger before its old one grows large. */
  async function client(name, request) {
    const ledgers = [];
    while (isLoading) {
      const ledger = { key: `${name}-${ledgers.length}`, entries: [], replies: [] };
      ledgers.push(ledger);
      while (isLoading && ledger.entries.length < 100) {
        const entry = `${ledger.key}-${ledger.entries.length}`;
        ledger.entries.push(entry);
        ledger.replies.push(await request(ledger.key, entry));
      }
    }
    return ledgers;
  }

  const clients = async (name, request) =>
    (await Promise.all(Array.from({ length: 6 }, (_, index) => client(`${name}${index}`, request)))).flat();
  const load = Promise.all([
    clients("call", (key, entry) => insist(`ledger/${key}/add`, entry, entry)),
    clients("send", (key, entry) => insist(`ledger/${key}/add/send`, entry, entry)),
    clients("transfer", (key, entry) => insist("bank/transfer", { from: key, to: `to-${key}`, entry }, entry)),
    clients("once", (key, entry) => tryOnce(`ledger/${key}/add/send`, entry, undefined)),
  ]);

  async function killRepeatedly() {
    let startMs = 0;
    for (let kill = 1; kill <= kills; kill++) {
      const before = acknowledged;
      await eventually(() => expect(acknowledged).toBeGreaterThan(before + 24));
      // Some runs last long enough for a checkpoint.
      await sleep(Math.random() * (kill % 5 === 0 ? 1500 : 150));
      expect((await server.stop("SIGKILL")).signal).toBe("SIGKILL");
      if (kill % 3 === 0) {
        const recovering = launch(folder);
        await sleep(startMs * (0.6 + 0.4 * Math.random()));
        expect(await recovering.stop("SIGKILL")).toMatchObject({ signal: "SIGKILL" });
      }
      const launchedMs = performance.now();
      server = await serve(folder);
      startMs = performance.now() - launchedMs;
      replaced.resolve();
      replaced = Promise.withResolvers();
    }
  }
  const stopLoad = () => {
    isLoading = false;
  };
  const [[calls, sends, transfers, unrepeated]] = await Promise.all([load, killRepeatedly().finally(stopLoad)]);

  const entriesOf = (key) => server.call(`ledger/${key}/entries`);
  const places = (entries) => entries.map((_, index) => index + 1);
  for (const { key, entries } of [...calls, ...sends, ...transfers]) expect(await entriesOf(key)).toEqual(entries);
  for (const { entries, replies } of calls) expect(replies).toEqual(places(entries));
  // A step may have run several times, but the caller and the callee must have seen the same one of its results.
  const made = new Set(readFileSync(join(folder, "receipts"), "utf8").split("\n"));
  for (const { key, entries, replies } of transfers) {
    const receipts = replies.map(({ receipt }) => receipt);
    expect(replies.map(({ place }) => place)).toEqual(places(entries));
    expect(receipts.filter((receipt) => !made.has(receipt))).toEqual([]);
    await eventually(async () => expect((await entriesOf(`to-${key}`)).sort()).toEqual(receipts.sort()));
  }
  // A request that was cut off and not repeated may be absent, but is never there twice.
  for (const { key, entries, replies } of unrepeated) {
    const found = await entriesOf(key);
    expect(found).toEqual(entries.filter((entry, index) => replies[index] || found.includes(entry)));
  }
  expect(cutOff).toBeGreaterThan(kills);
  if (isLongRun) console.log(`${kills} kills under load: ${acknowledged} requests acknowledged, ${cutOff} cut off`);
});
