import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { type LocalKafka, startKafka } from "../../../../test/support/kafka.ts";
import { connect, logger, newTopic, readUpTo, text, values } from "./broker.case.ts";
import { GroupMembership } from "./group.ts";

let kafka: LocalKafka;
beforeAll(async () => {
  kafka = await startKafka({ settings: { "log.cleaner.backoff.ms": 100 } });
});
afterAll(() => kafka?.stop());

const eventually = (read) => expect.poll(read, { timeout: 90_000, interval: 100 });

test("reads across the gaps that compaction leaves", async () => {
  const broker = await connect(kafka.brokers);
  const settings = { "cleanup.policy": "compact", "segment.ms": "1", "min.cleanable.dirty.ratio": "0" };
  const topic = await newTopic(broker, 1, settings);
  const write = (...keys) =>
    broker.produce(
      topic,
      0,
      keys.map((key) => ({ ...text(key), key: Buffer.from(key) })),
    );
  await write("old", "kept", "old");
  await write("old");
  await write("old");
  // Only closed segments are compacted, and it takes a later write to close one.
  await eventually(async () => {
    await write("filler");
    return (await readUpTo(broker, topic, 0, 5)).map(({ offset }) => offset).filter((offset) => offset < 5);
  }).toEqual([1, 4]);
  expect((await readUpTo(broker, topic, 0, 5, 2))[0].offset).toBe(4);
});

test("a client and a member ride through a restart of the broker", async () => {
  const broker = await connect(kafka.brokers);
  const topic = await newTopic(broker);
  const connection = { brokers: kafka.brokers };
  const membership = new GroupMembership({ connection, groupId: "g", partitionCount: 1, logger });
  onTestFinished(() => membership.leave());
  const told = [];
  await membership.join({ id: "a", address: "a:1" }, (assignment) => told.push(assignment));
  await broker.produce(topic, 0, [text("before")]);

  await kafka.kill();
  await expect(connect(kafka.brokers)).rejects.toThrow(
    `Cannot reach Kafka at ${kafka.brokers[0]}: connect ECONNREFUSED`,
  );
  expect(await membership.isCurrent()).toBe(false);
  expect(told).toHaveLength(1);
  await kafka.restart();

  await eventually(() => broker.offsets(topic, 0)).toEqual({ first: 0, end: 1 });
  expect(await broker.produce(topic, 0, [text("after")])).toBe(1);
  expect(values(await readUpTo(broker, topic, 0, 2))).toEqual(["before", "after"]);
  await eventually(() => membership.isCurrent()).toBe(true);
  // A broker that was killed may let the session expire before it opens its port, so an expulsion can come between.
  expect(told.at(-1)).toEqual(told[0]);
});
