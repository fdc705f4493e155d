import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { runJava } from "./java.ts";

function launch(flags, environment = {}) {
  const child = spawn(process.execPath, [join(import.meta.dirname, "main.ts"), ...flags], {
    env: { ...process.env, ...environment },
  });
  onTestFinished(() => child.kill("SIGKILL"));
  let output = "";
  const ended = once(child, "close").then(([code]) => ({ code, output }));
  const port = () =>
    new Promise((resolve, reject) => {
      child.stdout.on("data", (text) => resolve(Number(/KAFKA_BROKERS=127.0.0.1:(\d+)/.exec(text)?.[1])));
      ended.then(() => reject(new Error(output)));
    });
  child.stderr.on("data", (text) => {
    output += text;
  });
  return { child, ended, port };
}

async function isListening(port) {
  const socket = connect(port, "127.0.0.1");
  return once(socket, "connect")
    .then(() => true)
    .catch(() => false)
    .finally(() => socket.destroy());
}

test("the broker stops on SIGTERM, keeps its topics, and does not outlive a killed launcher", async () => {
  const folder = await mkdtemp(join(tmpdir(), "perdure kafka-"));
  onTestFinished(() => rm(folder, { recursive: true, maxRetries: 10 }));
  const first = launch(["--port", "0", "--data-dir", folder]);
  const port = await first.port();
  const topics = (...flags) =>
    runJava("org.apache.kafka.tools.TopicCommand", ["--bootstrap-server", `127.0.0.1:${port}`, ...flags]);
  await topics("--create", "--topic", "kept");
  first.child.kill("SIGTERM");
  expect((await first.ended).code).toBe(0);
  expect(await isListening(port)).toBe(false);

  const second = launch(["--port", `${port}`, "--data-dir", folder]);
  expect(await second.port()).toBe(port);
  expect(await topics("--list")).toBe("kept\n");
  second.child.kill("SIGKILL");
  await expect.poll(() => isListening(port), { timeout: 30_000 }).toBe(false);
});

test("names a port that is taken", async () => {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close());
  const { port } = server.address();
  expect(await launch(["--port", `${port}`]).ended).toEqual({
    code: 1,
    output: expect.stringContaining(`cannot listen on 127.0.0.1:${port}`),
  });
});

test("says that Java is missing", async () => {
  expect(await launch([], { JAVA_HOME: import.meta.dirname }).ended).toEqual({
    code: 1,
    output: "Kafka needs Java 17 or later, and none was found in JAVA_HOME.\n",
  });
});
