import { execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { kafkaBrokers, runJava } from "../../../../test/support/kafka.ts";
import { connect, newTopic, readUpTo, values } from "./broker.case.ts";

const codecs = ["gzip", "snappy", "lz4", "zstd"];
const lines = Array.from({ length: 300 }, (_, index) => `${index} `.repeat(300));

test("reads every codec and only committed transactions from Kafka's Java client", async () => {
  const broker = await connect();
  const topic = await newTopic(broker, 6, { "retention.ms": "-1" });
  await runJava(join(import.meta.dirname, "Produce.java"), [kafkaBrokers.join(), topic]);
  for (const [partition, codec] of codecs.entries()) {
    const records = await readUpTo(broker, topic, partition, 300, 7);
    expect(values(records), codec).toEqual(lines.slice(7));
    expect(records.at(-1)).toMatchObject({ offset: 299, key: Buffer.from("key 299"), timestampMs: 1_670_100_000_000 });
  }
  // Four records and four markers. Each start is inside a different set of open transactions.
  const committed = { 1: "committed among aborted", 4: "committed after an abort" };
  for (let from = 0; from < 8; from++) {
    const expected = Object.entries(committed).flatMap(([offset, value]) => (Number(offset) >= from ? [value] : []));
    expect(values(await readUpTo(broker, topic, 4, 8, from))).toEqual(expected);
  }
  expect(await broker.fetch(topic, 5, 0, 0)).toEqual({ records: [], nextOffset: 0, endOffset: 0 });
  expect(await broker.offsets(topic, 5)).toEqual({ first: 0, end: 0 });
});

describe.skipIf(spawnSync("kcat", ["-V"]).error && process.env.CI !== "true")("with kcat", () => {
  const kcat = (topic, options, input = "") =>
    execFileSync("kcat", ["-b", kafkaBrokers.join(), "-t", topic, ...options], { input, timeout: 60_000 }).toString();

  test.each(codecs)("reads %s, null keys, tombstones and repeated headers", async (codec) => {
    const broker = await connect();
    const topic = await newTopic(broker);
    kcat(topic, ["-P", "-z", codec, "-K:", "-Z", "-H", "a=1", "-H", "a=2", "-H", "b"], `${lines.join("\n")}\ngone:\n`);
    const records = await readUpTo(broker, topic, 0, 301);
    const headers = [
      ["a", Buffer.from("1")],
      ["a", Buffer.from("2")],
      ["b", null],
    ];
    expect(records.pop()).toMatchObject({ key: Buffer.from("gone"), value: null, headers });
    expect(values(records)).toEqual(lines);
    expect(records[0].key).toBeNull();
  });

  test("what we write is read by another client", async () => {
    const broker = await connect();
    const topic = await newTopic(broker);
    const headers = [
      ["é", Buffer.from("1")],
      ["é", Buffer.from("2")],
    ];
    await broker.produce(topic, 0, [
      { key: Buffer.from("k"), value: null, headers },
      { key: null, value: new Uint8Array(0) },
    ]);
    const read = kcat(topic, ["-C", "-q", "-c2", "-X", "check.crcs=true", "-f", "%o %K %S %h\n"]);
    expect(read).toBe("0 1 -1 é=1,é=2\n1 -1 0 \n");
  });
});
