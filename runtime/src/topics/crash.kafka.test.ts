import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { kafkaBrokers } from "../../../test/support/kafka.ts";
import { launch } from "../cli/command.case.ts";
import { connect, newTopic } from "../kafka/client/broker.case.ts";
import { eventually } from "./topics.case.ts";

test("records that are read, published and read again arrive once and in order, through SIGKILLs", async () => {
  const broker = await connect();
  const topics = { first: await newTopic(broker, 2), second: await newTopic(broker, 3) };
  const folder = mkdtempSync(join(tmpdir(), "perdure-topics-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const subscriptions = Object.entries(topics).map(
    ([name, topic]) => `[[subscriptions]]\nsource = "kafka://fleet/${topic}"\nsink = "service://${name}/take"\n`,
  );
  const config = `[kafka-clusters.fleet]\nbrokers = "${kafkaBrokers.join()}"\n${subscriptions.join("")}`;
  writeFileSync(join(folder, "perdure.toml"), config);

  async function serve() {
    const ports = ["--ingress-port", "0", "--admin-port", "0"];
    const command = launch(["serve", join(import.meta.dirname, "relay.case.ts"), ...ports], folder, {
      RELAY_TOPIC: topics.second,
    });
    const [, url] = await vi.waitUntil(() => {
      if (command.child.exitCode !== null) throw new Error(command.output.stderr);
      return /Ingress +(\S+)\n/.exec(command.output.stdout);
    }, 50_000);
    return { ...command, read: async (path) => (await fetch(`${url}/${path}/read`, { method: "POST" })).json() };
  }

  const keys = Array.from({ length: 10 }, (_, index) => `k${index}`);
  let count = 0;
  async function produceRound() {
    const records = keys.map((key) => ({ key: Buffer.from(key), value: Buffer.from(`${count}`) }));
    await Promise.all([0, 1].map((half) => broker.produce(topics.first, half, records.slice(half * 5, half * 5 + 5))));
    count++;
  }
  for (let kills = 0; kills < 3; kills++) {
    const server = await serve();
    const wanted = count + 10;
    do await produceRound();
    while ((await server.read("second/k0")).count < wanted);
    server.child.kill("SIGKILL");
    await server.ended;
  }
  const server = await serve();
  await produceRound();
  for (const path of keys.flatMap((key) => [`first/${key}`, `second/${key}`])) {
    await eventually(async () => expect(await server.read(path)).toEqual({ count, faults: 0 }));
  }
});
