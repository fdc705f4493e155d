import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test, vi } from "vitest";
import { launch } from "./command.case.ts";

function folderWith(files) {
  const folder = mkdtempSync(join(tmpdir(), "perdure-flags-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

async function serve(args, folder, variables) {
  const { child, output } = launch(["serve", "--ingress-port", "0", "--admin-port", "0", ...args], folder, variables);
  const [, ingressUrl, adminUrl] = await vi.waitUntil(() => {
    if (child.exitCode !== null) throw new Error(output.stderr);
    return /Ingress +(\S+)\n +Admin +(\S+)\n/.exec(output.stdout);
  }, 50_000);
  return { ingressUrl, adminUrl };
}

test("the file and the variables reach the server, and `cluster status` shows its partitions", async () => {
  const folder = folderWith({
    "app.mjs": `
      import * as perdure from ${JSON.stringify(new URL("../sdk/index.ts", import.meta.url).href)};
      let attempts = 0;
      const handlers = { fail: async () => { attempts++; throw new Error("no"); }, attempts: async () => attempts };
      export default perdure.service({ name: "flaky", handlers });`,
    "perdure.toml": `
      partitions = 5
      retry = { policy = "fixed-delay", interval = "1ms", max-attempts = 3, on-max-attempts = "kill" }
      [[subscriptions]]
      source = "kafka://default/notes"
      sink = "service://flaky/attempts"`,
  });
  const { ingressUrl, adminUrl } = await serve(["app.mjs"], folder, { PERDURE_PARTITIONS: "2" });
  expect((await fetch(`${ingressUrl}/flaky/fail`, { method: "POST" })).ok).toBe(false);
  expect(await (await fetch(`${ingressUrl}/flaky/attempts`, { method: "POST" })).json()).toBe(3);
  expect(await (await fetch(`${adminUrl}/subscriptions`)).json()).toMatchObject({
    subscriptions: [{ source: "kafka://default/notes", sink: "service://flaky/attempts" }],
  });

  const status = (...args) => launch(["cluster", "status", "--admin-url", ...args], folder).ended;
  const [table, json, wrong] = await Promise.all([status(adminUrl), status(adminUrl, "--json"), status(ingressUrl)]);
  expect(table.stdout).toMatch(/^One machine: 2 of 2 partitions are serving\.\n/);
  expect(table.stdout).toMatch(/^PARTITION +OWNER +EPOCH +LAG .*\n(\d +\S+ +\S+ +\d+ .* serving\n){2}$/m);
  const { partitions } = JSON.parse(json.stdout);
  expect(partitions.map(({ lag }) => lag)).toEqual(
    [0, 1].map((n) => partitions[n].position - partitions[n].checkpointPosition),
  );
  expect(wrong).toMatchObject({ code: 1, stderr: expect.stringContaining("check --admin-url") });
});

test("a plain start loads no validator, no TOML parser and no Kafka client", async () => {
  const folder = folderWith({
    "trace.mjs": `
      import { appendFileSync } from "node:fs";
      import { registerHooks } from "node:module";
      registerHooks({ load: (url, context, next) => (appendFileSync("loaded", url + "\\n"), next(url, context)) });`,
  });
  await serve([], folder, { NODE_OPTIONS: `--import=${pathToFileURL(join(folder, "trace.mjs"))}` });
  const loaded = readFileSync(join(folder, "loaded"), "utf8").split("\n");
  expect(loaded).toContainEqual(expect.stringContaining("node_modules/fastify/"));
  // broker.ts is only the contract: types and one error class.
  expect(
    loaded.filter((url) => /node_modules\/(zod|smol-toml|kafkajs)\/|src\/kafka\/(?!broker\.ts)/.test(url)),
  ).toEqual([]);
});

test("a password is refused as a flag, and not repeated", async () => {
  const { code, stderr } = await launch(["serve", "--kafka-sasl-password=31337"], folderWith({})).ended;
  expect([code, stderr]).toEqual([1, expect.stringContaining("set PERDURE_KAFKA_SASL_PASSWORD")]);
  expect(stderr).not.toContain("31337");
});
