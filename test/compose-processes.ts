/** Runs the services of docker-compose.yaml as processes, with each container's ports moved to free ones on loopback. */
import { execFile, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { onTestFailed, onTestFinished } from "vitest";
import { compose, root, type Service } from "./compose-file.ts";
import { startKafka } from "./support/kafka.ts";

const loopback = "127.0.0.1";
const healthyWithinMs = 90_000;
const services = Object.entries(compose.services);
/** What the user's shell gives to the file's `${NAME:-}`. */
const shell: Record<string, string> = { PERDURE_ADMIN_TOKEN: randomUUID(), PERDURE_INGRESS_TOKEN: randomUUID() };
const interpolate = (text: string) => text.replaceAll(/\$\{(\w+):-\}/g, (_, name) => shell[name] ?? "");
const programs: Record<string, string[]> = { node: [], perdure: ["runtime/bin/perdure.js"] };

/** An alias leads to the last container that has it. */
const containerOf = new Map(
  services.flatMap(([name, { networks }]) => [name, ...(networks?.default.aliases ?? [])].map((host) => [host, name])),
);

/** Rewrites a word of a command, or a variable's value. `key` is the flag before it, or the variable's name. */
function localize(own: string, key: string, text: string, portOf: (container: string, port: string) => number): string {
  if (/port$/i.test(key)) return String(portOf(own, text));
  if (/host$/i.test(key) && (text === "0.0.0.0" || text === own)) return loopback;
  return text.replaceAll(/([\w.-]+):(\d+)/g, (address, host, port) => {
    const container = host === loopback || host === "0.0.0.0" ? own : containerOf.get(host);
    if (!container) throw new Error(`${own} uses ${address}, but no container has that name`);
    return `${loopback}:${portOf(container, port)}`;
  });
}

function localizeService(name: string, service: Service, folder: string, portOf: Parameters<typeof localize>[3]) {
  const words = (list: string[]) => list.map((word, index) => localize(name, list[index - 1] ?? "", word, portOf));
  const variables = Object.entries(service.environment ?? {}).map(([key, value]) => [
    key,
    /DIRS?$/.test(key) ? join(folder, name, value) : localize(name, key, interpolate(value), portOf),
  ]);
  return {
    command: words(service.command?.split(/\s+/) ?? []),
    probe: words(service.healthcheck.test.slice(1)),
    variables: Object.fromEntries(variables) as Record<string, string>,
  };
}

function nodeParameters([program = "", ...parameters]: string[]): string[] {
  const start = programs[program];
  if (!start) throw new Error(`The image has no program named ${program}`);
  return [...start, ...parameters];
}

async function listening() {
  const server = createServer((request, response) => request.resume().on("end", () => response.end()));
  await once(server.listen(0, loopback), "listening");
  return { server, port: (server.address() as AddressInfo).port };
}

/** Like `docker compose up --wait`, for the length of the current test. It runs the build in dist/, as the image does. */
export async function composeUp() {
  const folder = await mkdtemp(join(tmpdir(), "perdure-compose-"));
  onTestFinished(() => rm(folder, { recursive: true, force: true, maxRetries: 10 }));

  // Each port is held until its container starts. Jaeger never does, so its ports accept and drop what is sent.
  const held = new Map<string, Awaited<ReturnType<typeof listening>>>();
  onTestFinished(() => {
    for (const { server } of held.values()) server.close().closeAllConnections();
  });
  const wanted = new Set<string>();
  for (const [name, service] of services) {
    localizeService(name, service, folder, (container, port) => wanted.add(`${container}:${port}`).size);
  }
  for (const address of wanted) held.set(address, await listening());
  const portOf = (container: string, port: string | number) => held.get(`${container}:${port}`)?.port as number;

  async function releasePorts(name: string): Promise<void> {
    for (const [address, { server }] of held) {
      if (!address.startsWith(`${name}:`)) continue;
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    }
  }

  async function startBroker(variables: Record<string, string>): Promise<void> {
    // The rule by which Kafka's image turns variables into settings.
    const settingOf = (key: string) => key.replace("KAFKA_", "").replaceAll("_", ".").toLowerCase();
    const settings = Object.fromEntries(Object.entries(variables).map(([key, value]) => [settingOf(key), value]));
    const kafka = await startKafka({ settings });
    onTestFinished(kafka.stop);
  }

  let output = "";
  onTestFailed(() => console.error(output));
  const kills = new Map<string, () => Promise<unknown>>();

  async function startProcess(name: string, { command, probe, variables }: ReturnType<typeof localizeService>) {
    const options = { cwd: root, env: { ...variables, NODE_ENV: "production", PERDURE_DEMO_SPEED: "10" } };
    const child = spawn(process.execPath, nodeParameters(command), options);
    const closed = once(child, "close");
    const kill = async () => {
      child.kill("SIGKILL");
      await closed;
    };
    kills.set(name, kill);
    onTestFinished(kill);
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (text) => {
        output += `${name} | ${text}`;
      });
    }
    const deadlineMs = Date.now() + healthyWithinMs;
    const isHealthy = () =>
      promisify(execFile)(process.execPath, nodeParameters(probe), { ...options, timeout: 10_000 }).catch(() => false);
    while (!(await isHealthy())) {
      if (child.exitCode !== null || Date.now() > deadlineMs) throw new Error(`${name} did not become healthy`);
      await sleep(500);
    }
  }

  const started = new Map<string, Promise<void>>();
  function up(name: string): Promise<void> {
    if (!started.has(name)) started.set(name, start(name));
    return started.get(name) as Promise<void>;
  }

  async function start(name: string): Promise<void> {
    const service = compose.services[name];
    if (!service) throw new Error(`There is no service named ${name}`);
    await Promise.all(Object.keys(service.depends_on ?? {}).map(up));
    if (name === "jaeger") return;
    const local = localizeService(name, service, folder, portOf);
    await releasePorts(name);
    await (name === "kafka" ? startBroker(local.variables) : startProcess(name, local));
  }

  // All are awaited, so that nothing starts after the test has cleaned up.
  for (const result of await Promise.allSettled(services.map(([name]) => up(name)))) {
    if (result.status === "rejected") throw result.reason;
  }
  return {
    urlOf: (container: string, port: number) => `http://${loopback}:${portOf(container, port)}`,
    kill: (container: string) => kills.get(container)?.(),
  };
}
