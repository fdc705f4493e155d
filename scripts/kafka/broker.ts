import { type ChildProcess, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createWriteStream, existsSync } from "node:fs";
import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { javaCommand, runJava } from "./java.ts";

const host = "127.0.0.1";
const startTimeoutMs = 180_000;
const stopTimeoutMs = 30_000;
const outputCharactersMax = 4000;

export interface KafkaOptions {
  /** The port of the plain listener. By default, a free one. */
  readonly port?: number;
  /** By default, a temporary folder, which `stop` deletes. */
  readonly dataDir?: string;
  /** Broker settings by Kafka's names, which win over the defaults. */
  readonly settings?: Readonly<Record<string, string | number | boolean>>;
  /** More listeners, by upper-case name. Each gets a free port. */
  readonly listeners?: Readonly<Record<string, "PLAINTEXT" | "SSL" | "SASL_PLAINTEXT" | "SASL_SSL">>;
  /** More parameters for `kafka-storage format` on a new folder, such as `--add-scram`. */
  readonly formatParameters?: readonly string[];
}

export interface LocalKafka {
  /** `host:port` of the plain listener, as a list for a client's settings. */
  readonly brokers: string[];
  /** `host:port` of each listener, by name. */
  readonly addresses: Readonly<Record<string, string>>;
  readonly dataDir: string;
  readonly logFile: string;
  /** The id of the current JVM. */
  readonly pid: number;
  /** Resolves when the current JVM has ended, for whatever reason. */
  readonly exited: Promise<unknown>;
  /** Ends the JVM, by default with SIGKILL, and keeps the folder. */
  kill(signal?: NodeJS.Signals): Promise<void>;
  /** Kills the JVM if it runs, and starts another on the same ports and folder. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

/**
 * Starts one Apache Kafka node, both broker and controller, on loopback. It does not outlive this process.
 *
 * @example
 * const kafka = await startKafka({ settings: { "message.max.bytes": 100_000 } });
 * onTestFinished(kafka.stop);
 */
export async function startKafka(options: KafkaOptions = {}): Promise<LocalKafka> {
  const command = await javaCommand();
  const protocols = { PLAINTEXT: "PLAINTEXT", CONTROLLER: "PLAINTEXT", ...options.listeners };
  const addresses = await chooseAddresses(Object.keys(protocols), options.port ?? 0);
  const isTemporary = options.dataDir === undefined;
  const dataDir = resolve(options.dataDir ?? (await mkdtemp(join(tmpdir(), "perdure-kafka-"))));
  const settingsFile = join(dataDir, "server.properties");
  const logFile = join(dataDir, "broker.log");
  let jvm: Jvm | undefined;

  async function kill(signal: NodeJS.Signals = "SIGKILL"): Promise<void> {
    if (!jvm) return;
    const { child, exited } = jvm;
    child.kill(signal);
    const deadline = setTimeout(() => child.kill("SIGKILL"), stopTimeoutMs);
    await exited;
    clearTimeout(deadline);
  }

  async function restart(): Promise<void> {
    await kill();
    jvm = launch(command, settingsFile, logFile, isTemporary ? dataDir : "");
    await jvm.ready;
  }

  async function stop(): Promise<void> {
    await kill(isTemporary ? "SIGKILL" : "SIGTERM");
    if (isTemporary) await rm(dataDir, { recursive: true, force: true });
  }

  try {
    await mkdir(dataDir, { recursive: true });
    const settings = { ...defaultSettings(protocols, addresses, join(dataDir, "data")), ...options.settings };
    await writeFile(settingsFile, asProperties(settings));
    if (!existsSync(join(dataDir, "data", "meta.properties"))) {
      const identity = `--cluster-id=${randomBytes(16).toString("base64url")}`;
      const more = options.formatParameters ?? [];
      await runJava("kafka.tools.StorageTool", ["format", "--config", settingsFile, identity, ...more]);
    }
    await restart();
  } catch (error) {
    await stop();
    throw error;
  }
  return {
    brokers: [addresses.PLAINTEXT as string],
    addresses,
    dataDir,
    logFile,
    get pid() {
      return jvm?.child.pid as number;
    },
    get exited() {
      return (jvm as Jvm).exited;
    },
    kill,
    restart,
    stop,
  };
}

/** Session timeouts and message sizes keep Kafka's defaults, so that what works here works on a stock cluster. */
function defaultSettings(protocols: Record<string, string>, addresses: Record<string, string>, folder: string) {
  const listeners = Object.entries(addresses).map(([name, address]) => `${name}://${address}`);
  return {
    "process.roles": "broker,controller",
    "node.id": 1,
    "controller.quorum.voters": `1@${addresses.CONTROLLER}`,
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    listeners: listeners.join(),
    "advertised.listeners": listeners.join(),
    "listener.security.protocol.map": Object.entries(protocols)
      .map((pair) => pair.join(":"))
      .join(),
    "log.dirs": folder,
    "auto.create.topics.enable": false,
    "group.initial.rebalance.delay.ms": 0,
    "offsets.topic.num.partitions": 2,
    "offsets.topic.replication.factor": 1,
    "transaction.state.log.num.partitions": 2,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "share.coordinator.state.topic.replication.factor": 1,
    "share.coordinator.state.topic.min.isr": 1,
    "log.cleaner.dedupe.buffer.size": 8 * 2 ** 20,
    "log.index.size.max.bytes": 2 ** 20,
    "num.network.threads": 2,
    "num.io.threads": 4,
    "background.threads": 2,
  };
}

/** Java reads these files as Latin-1, so all but printable ASCII is escaped. */
function asProperties(settings: Record<string, unknown>): string {
  const escaped = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return Object.entries(settings)
    .map(([name, value]) => `${name}=${String(value).replaceAll(/[^ -~]|\\/g, escaped)}\n`)
    .join("");
}

/** Kafka must know its ports in advance to advertise them. All are held together, so that they differ. */
async function chooseAddresses(names: readonly string[], firstPort: number): Promise<Record<string, string>> {
  const servers = names.map((name) => ({ name, server: createServer((socket) => socket.destroy()) }));
  const addresses: Record<string, string> = {};
  try {
    for (const [index, { name, server }] of servers.entries()) {
      await once(server.listen(index === 0 ? firstPort : 0, host), "listening");
      addresses[name] = `${host}:${(server.address() as AddressInfo).port}`;
    }
    return addresses;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EADDRINUSE") throw error;
    throw new Error(`Kafka cannot listen on ${host}:${firstPort}, as another program does.`);
  } finally {
    await Promise.all(servers.map(({ server }) => new Promise((closed) => server.close(closed))));
  }
}

interface Jvm {
  readonly child: ChildProcess;
  readonly ready: Promise<void>;
  readonly exited: Promise<unknown>;
}

function launch(command: [string, ...string[]], settingsFile: string, logFile: string, temporaryFolder: string): Jvm {
  const [program, ...parameters] = command;
  const logging = [
    "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info",
    "-Dorg.slf4j.simpleLogger.showDateTime=true",
    "-Dorg.slf4j.simpleLogger.dateTimeFormat=yyyy-MM-dd HH:mm:ss.SSS",
  ];
  // Detached, so that Ctrl-C reaches only the parent, which can stop the broker's clients first.
  const child = spawn(program, [...parameters, ...logging, "kafka.Kafka", settingsFile], {
    stdio: ["ignore", "pipe", "pipe"],
    detached: true,
  });
  const watchdog = spawn(
    process.execPath,
    [join(import.meta.dirname, "watchdog.ts"), String(child.pid), temporaryFolder],
    { stdio: ["pipe", "ignore", "ignore"], detached: true },
  );
  child.on("exit", () => watchdog.kill("SIGKILL"));
  const log = createWriteStream(logFile, { flags: "a" });
  const exited = new Promise((ended) => child.on("close", () => log.end(ended)));
  const ready = new Promise<void>((started, failed) => {
    let output = "";
    const fail = (what: string) => failed(new Error(`Kafka ${what}. Its last output:\n${output}`));
    const deadline = setTimeout(() => fail(`did not start within ${startTimeoutMs / 1000} s`), startTimeoutMs).unref();
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (text: string) => {
        log.write(text);
        output += text;
        if (output.includes("Kafka Server started")) {
          clearTimeout(deadline);
          started();
        }
        output = output.slice(-outputCharactersMax);
      });
    }
    child.on("error", failed);
    exited.then(() => fail("ended while starting"));
  });
  return { child, ready, exited };
}
