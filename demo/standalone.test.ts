import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";

function launch(file, variables) {
  const cwd = mkdtempSync(join(tmpdir(), "perdure-standalone-"));
  const env = { PERDURE_DEMO_DRIVERS: "0", ...variables };
  const child = spawn(process.execPath, [join(import.meta.dirname, file)], { cwd, env });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (text) => {
      output += text;
    });
  }
  const ended = once(child, "close").then(([code]) => ({ code, output }));
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await ended;
    rmSync(cwd, { recursive: true });
  });
  return { child, ended, output: () => output };
}

test.each([
  ["simulators.ts", { PAYMENT_PROVIDER_PORT: "0", RESTAURANT_PORT: "0" }, 2],
  ["shop.ts", { PORT: "0" }, 1],
])("%s runs alone, is healthy and stops on SIGTERM", async (file, variables, serverCount) => {
  const { child, ended, output } = launch(file, variables);
  await vi.waitUntil(() => output() !== "", 50_000);
  const urls = output().match(/(?<=(?:Payments|Kitchen|Shop) +)http\S+/g);
  expect(urls, output()).toHaveLength(serverCount);
  for (const url of urls) expect((await fetch(`${url}/health`)).status).toBe(200);
  child.kill("SIGTERM");
  expect((await ended).code).toBe(0);
});

test("a wrong variable is named", async () => {
  expect(await launch("simulators.ts", { KAFKA_BROKERS: "kafka" }).ended).toEqual({
    code: 1,
    output: expect.stringMatching(/^error: KAFKA_BROKERS must be like host:9092.*\n$/),
  });
});
