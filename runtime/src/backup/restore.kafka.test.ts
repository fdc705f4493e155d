import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { kafkaBrokers, uniqueName } from "../../../test/support/kafka.ts";
import { startTestServer } from "../../../test/support/server.ts";
import { launch } from "../cli/command.case.ts";
import { temporaryDirectory } from "../log/temporary-directory.case.ts";
import { leaveWork, post, sleepsOf } from "./bank.case.ts";
import { account, subscriptionsTo } from "./bank-services.case.ts";

test("a machine's work goes on in a cluster, which itself refuses a backup", async () => {
  const folder = temporaryDirectory();
  const cluster = uniqueName("restored");
  const options = { services: [account], subscriptions: subscriptionsTo(cluster) };
  const machine = await startTestServer({ ...options, partitionCount: 3 });
  onTestFinished(machine.dispose);
  const checkWork = await leaveWork(machine, cluster);
  await expect.poll(() => sleepsOf(machine), { timeout: 30_000 }).toHaveLength(1);
  const sleeps = await sleepsOf(machine);
  await post(`${machine.ingressUrl}/account/late/add/send?delay=1s`, 4);
  writeFileSync(join(folder, "file"), await (await fetch(`${machine.adminUrl}/perdure/backup`)).bytes());
  await machine.stop();

  const restored = await launch(["restore", "file", "--kafka", kafkaBrokers.join(), "--cluster", cluster], folder)
    .ended;
  expect(restored).toMatchObject({ code: 0, stderr: expect.stringContaining("not copied to Kafka: 1 read, 0 unread") });
  const node = await startTestServer({ ...options, kafka: { connection: { brokers: kafkaBrokers }, cluster } });
  onTestFinished(node.dispose);
  await checkWork(node);
  expect(await sleepsOf(node)).toEqual(sleeps);
  await expect.poll(() => post(`${node.ingressUrl}/account/late/total`), { timeout: 30_000 }).toBe(4);

  const refused = await launch(["backup", "file", "--admin-url", node.adminUrl], folder).ended;
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining("stop every node") });
});
