import { pino } from "pino";
import { expect, onTestFinished, test } from "vitest";
import { encodeRow } from "../format/format.ts";
import { MemoryBroker } from "../kafka/memory-broker.case.ts";
import { openKafkaStorageOn } from "../kafka/storage.ts";
import { checkpointPosition } from "../partition/checkpointer.ts";
import { MemoryStore } from "../store/memory-store.ts";
import { systemClock } from "../timers/clock.ts";
import { restoreKafka } from "./restore-kafka.ts";

const logger = pino({ level: "silent" });

function backupOf(name, rows = [], subscribers = []) {
  const manifest = { partitionCount: 3, secret: "ab".repeat(32), metadata: [[name, 1]], subscribers };
  async function* pages() {
    yield [...rows, ["000oa", Buffer.from(name)], [`002o${name}`, Buffer.from(name)]];
  }
  return { read: async () => ({ manifest, pages: pages() }) };
}

const restore = (broker, backup, options = {}) => restoreKafka(backup, { broker, cluster: "c", logger, ...options });

/** What a node finds in the cluster. */
async function load(broker, store = new MemoryStore()) {
  const options = { broker, cluster: "c", partitionCount: 12, clock: systemClock, logger };
  const storage = await openKafkaStorageOn(store, options);
  onTestFinished(() => storage.close());
  for (let partition = 0; partition < storage.identity.partitionCount; partition++) {
    const log = storage.openLog(partition);
    await log.prepare();
    await log.recover(checkpointPosition(store, partition), () => {});
  }
  const rows = (await Array.fromAsync(store.scan({ from: "0", before: "1" }))).flat();
  const texts = rows.filter(([key]) => key[3] === "o").map(([key, value]) => `${key}=${Buffer.from(value)}`);
  return [...storage.metadata.entries.keys(), ...texts];
}

const contentOf = (name) => [name, `000oa=${name}`, `002o${name}=${name}`];

test("a restore that stalls at any write is no cluster, and does no harm to the next even if it wakes", async () => {
  let stalledCount = 0;
  for (let step = 1; ; step++) {
    const broker = new MemoryBroker();
    const [stalled, woken] = [Promise.withResolvers(), Promise.withResolvers()];
    let writes = 0;
    broker.fault = async ({ method }, carryOut) => {
      if ((method === "produce" || method === "trim") && writes++ === step) {
        stalled.resolve("stalled");
        await woken.promise;
      }
      return carryOut();
    };
    const first = restore(broker, backupOf("old"));
    if ((await Promise.race([stalled.promise, first])) !== "stalled") break;
    stalledCount++;
    await expect(load(broker)).rejects.toThrow("has not finished");
    await restore(broker, backupOf("new"));
    woken.resolve();
    await expect(first).rejects.toThrow("Another restore");
    expect(await load(broker)).toEqual(contentOf("new"));
  }
  expect(stalledCount).toBeGreaterThan(12);
});

test("a cluster that exists is refused, and the cache of one with the same secret is not trusted", async () => {
  const store = new MemoryStore();
  for (const name of ["old", "new"]) {
    const broker = new MemoryBroker();
    await restore(broker, backupOf(name));
    await expect(restore(broker, backupOf("other"))).rejects.toThrow("already holds data");
    expect(await load(broker, store)).toEqual(contentOf(name));
  }
});

test("records that a subscription has yet to take are dropped only on request", async () => {
  const row = { logCursor: 1, cursors: new Map(), progress: new Map(), undeliverable: [], undeliverableEnd: 0 };
  const records = ["lonely/000", "orders/000", "orders/001", "orders/002"].map((key) => [`000k${key}`, Buffer.of(0)]);
  const backup = backupOf(
    "a",
    [["000bsub", encodeRow("subscriptions", row)], ...records],
    [{ id: "sub", topic: "orders" }],
  );
  const broker = new MemoryBroker();
  await expect(restore(broker, backup)).rejects.toThrow("(1 in 'lonely', 2 in 'orders')");
  expect(broker.topics.size).toBe(0);
  expect(await restore(broker, backup, { dropUnreadRecords: true })).toEqual([
    { topic: "lonely", records: 1, unread: 1 },
    { topic: "orders", records: 3, unread: 2 },
  ]);
});

test.each(["meta", "log", "snapshots"])("a newer record in the topic %s is refused untouched", async (topic) => {
  const broker = new MemoryBroker();
  await restore(broker, backupOf("a"));
  await broker.produce(`c.${topic}`, 0, [{ key: Buffer.of(0xfe, 2, 0), value: null }]);
  const before = structuredClone(broker.topics);
  await expect(load(broker)).rejects.toThrow("has format version 2");
  expect(structuredClone(broker.topics)).toEqual(before);
});
