import { once } from "node:events";
import { createServer } from "node:net";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { type LocalKafka, startKafka } from "../support/kafka.ts";
import { Load } from "./load.ts";
import { startLossyProxy } from "./lossy-proxy.ts";
import { Nodes, until } from "./nodes.ts";

let kafka: LocalKafka;
let proxy: Awaited<ReturnType<typeof startLossyProxy>>;
let nodes: Nodes;

beforeAll(async () => {
  const placeholder = createServer();
  await once(placeholder.listen(0, "127.0.0.1"), "listening");
  const { port } = placeholder.address();
  proxy = await startLossyProxy(port);
  await once(placeholder.close(), "close");
  kafka = await startKafka({ port, settings: { "advertised.listeners": `PLAINTEXT://${proxy.address}` } });
  nodes = new Nodes([proxy.address], "faults", 4);
  await nodes.fill(2);
});

beforeEach(({ onTestFailed }) => onTestFailed(() => console.error(nodes.output())));

afterAll(async () => {
  await nodes?.dispose();
  await kafka?.stop();
  await proxy?.close();
});

test("produces are lost, land late, or land and lose their reply", async () => {
  const load = new Load(nodes);
  for (const loss of ["reply", "request", "late", "reply", "late", "reply"]) {
    await load.progress(15);
    proxy.lose(loss);
    // Sometimes the produce that makes up for a loss is lost too.
    if (Math.random() < 0.5) proxy.lose("reply");
    await until("the losses have happened", proxy.isDone, 20);
  }
  await load.progress();
  await load.verify();
  expect(load.refusalsOfSurvivors()).toEqual([]);

  // Whoever replays that log must read the same from it as its writers meant.
  await Promise.all(nodes.live.map((node) => nodes.end(node)));
  await nodes.fill(2);
  await load.verify();
});

test("the broker is killed and started again, and the same nodes go on", async () => {
  const load = new Load(nodes);
  await load.progress();
  await kafka.restart();
  await nodes.settled();
  await load.progress();
  await load.verify();
}, 240_000);

test("a node stops cleanly while the broker is down, and acknowledges no call meanwhile", async () => {
  const [node] = nodes.live;
  await kafka.kill();
  const call = node.call("counter/a/add").catch((error) => error);
  await until("the node misses the broker", async () => (await node.status()) && node.output.includes("out of reach"));
  await nodes.end(node, "SIGTERM");
  expect(node.child.exitCode).toBe(0);
  expect(await call).toBeInstanceOf(Error);
});
