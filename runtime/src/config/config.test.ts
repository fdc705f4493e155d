import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { defaultSettings } from "../catalog/settings.ts";
import { loadConfig } from "./config.ts";
import { connectionFromVariables } from "./kafka-connection.ts";
import { settings } from "./settings.ts";
import { perdureVariableOf } from "./variables.ts";

const pem = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n";
const utf16 = (text) => Buffer.from(text, "utf16le");

async function load({ toml, files = {}, flags = {}, variables = {} } = {}) {
  const folder = mkdtempSync(join(tmpdir(), "perdure-config-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, content] of Object.entries({ ...files, ...(toml !== undefined && { "perdure.toml": toml }) })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return { folder, ...(await loadConfig({ flags, variables, folder })) };
}

test("with nothing set, the server is on loopback with a folder", async () => {
  const { server, folder, logLevel, file } = await load();
  expect([logLevel, file]).toEqual(["info", undefined]);
  expect(server).toEqual({
    dataDir: join(folder, ".perdure/data"),
    host: "127.0.0.1",
    ingressPort: 8080,
    adminPort: 9070,
    defaults: defaultSettings,
  });
});

test("on Kafka, the default folder is the cluster's own", async () => {
  const { server, folder } = await load({ flags: { kafka: "a:1, [::1]:2" } });
  expect(server.kafka).toEqual({ cluster: "perdure", connection: { brokers: ["a:1", "[::1]:2"] } });
  expect(server.dataDir).toBe(join(folder, ".perdure/kafka-perdure"));
});

test("flags come before variables, and those before the file; a blank variable is unset", async () => {
  const { server } = await load({
    toml: "ingress-port = 1\nadmin-port = 1\npartitions = 1",
    variables: { PERDURE_INGRESS_PORT: "2", PERDURE_ADMIN_PORT: "2", PERDURE_PARTITIONS: " " },
    flags: { "ingress-port": "0" },
  });
  expect(server).toMatchObject({ ingressPort: 0, adminPort: 2, partitionCount: 1 });
});

test("the example of the manual is read, with paths relative to the file", async () => {
  const manual = readFileSync(new URL("../../../docs/configuration.md", import.meta.url), "utf8");
  const { server, folder } = await load({
    files: {
      "etc/shop.toml": /```toml\n(.*?)```/s.exec(manual)[1],
      "etc/ca.pem": utf16(`\uFEFF${pem.replaceAll("\n", "\r\n")}`),
      "etc/fleet-password": " pass word\r\n",
    },
    variables: { PERDURE_CONFIG: "etc/shop.toml", PERDURE_KAFKA_SASL_PASSWORD: "secret" },
  });
  expect(server).toMatchObject({
    dataDir: join(folder, "etc/data"),
    kafka: {
      cluster: "shop",
      port: 5122,
      connection: {
        brokers: ["kafka-1:9093", "kafka-2:9093"],
        tls: { ca: pem },
        sasl: { mechanism: "scram-sha-512", username: "shop", password: "secret" },
      },
    },
    kafkaClusters: { fleet: { brokers: ["fleet-kafka:9093"], tls: {}, sasl: { password: " pass word" } } },
    subscriptions: [
      {
        cluster: "fleet",
        topic: "driver-updates",
        service: "driver",
        handler: "moved",
        options: { "auto.offset.reset": "earliest" },
      },
    ],
    defaults: {
      abortTimeoutMs: 90_000,
      idempotencyRetentionMs: 7 * 86_400_000,
      retry: { initialDelayMs: 2000, delayMsMax: 2000, factor: 1, attemptsMax: 10, onAttemptsMax: "pause" },
    },
  });
  for (const key of Object.keys(settings)) {
    expect(manual).toContain(`| \`${key}\` | \`${perdureVariableOf(key, settings)}\` |`);
  }
});

test("an exponential policy's default gives way to the bound that is set", async () => {
  const retryOf = async (flags) => (await load({ flags })).server.defaults.retry;
  expect(await retryOf({ "retry-max-interval": "50ms" })).toMatchObject({ initialDelayMs: 50, delayMsMax: 50 });
  expect(await retryOf({ "retry-initial-interval": "2m", "retry-factor": "1.5" })).toMatchObject({
    initialDelayMs: 120_000,
    delayMsMax: 120_000,
    factor: 1.5,
  });
});

test("a variable holds tables as JSON", async () => {
  const { server } = await load({
    variables: {
      PERDURE_KAFKA_CLUSTERS: '{"__proto__":{"brokers":"a:1"}}',
      PERDURE_SUBSCRIPTIONS: '[{"source":"kafka://a/b","sink":"service://c/d"}]',
    },
  });
  expect(Object.entries(server.kafkaClusters)).toEqual([["__proto__", { brokers: ["a:1"] }]]);
  expect(server.subscriptions).toEqual([{ cluster: "a", topic: "b", service: "c", handler: "d" }]);
});

const sample = '# café\ndata-dir = "données"\nadmin-port = 1\n';
test.each([
  ["a byte-order mark", `\uFEFF${sample}`],
  ["CRLF", sample.replaceAll("\n", "\r\n")],
  ["CR", sample.replaceAll("\n", "\r")],
  ["UTF-16", utf16(`\uFEFF${sample}`)],
  ["big-endian UTF-16", utf16(`\uFEFF${sample}`).swap16()],
  ["UTF-16 without a mark", utf16(sample)],
  ["big-endian UTF-16 without a mark", utf16(sample).swap16()],
])("a file with %s is read", async (_, toml) => {
  const { server, folder } = await load({ toml });
  expect(server).toMatchObject({ dataDir: join(folder, "données"), adminPort: 1 });
});

const onKafka = (more) => ({ flags: { kafka: "a:1", ...more }, files: { "a.pem": pem, "a.txt": "text" } });
test.each([
  [{ toml: "ingres-port = 1" }, /^ingres-port in .*perdure\.toml is not a setting: the nearest is ingress-port$/],
  [{ toml: "dataDir = 'x'" }, /nearest is data-dir$/],
  [{ toml: "brokers = 'a:1'" }, /nearest is kafka\.brokers$/],
  [{ toml: "kafka = 'a:1'" }, /nearest is kafka\.brokers$/],
  [{ toml: "[kafak]\nbrokers = 'a:1'" }, /^kafak in .* nearest is kafka\.brokers$/],
  [{ toml: "[retry]\nhost = 'a'" }, /nearest is host, which goes above the first \[section\]$/],
  [{ toml: "constructor = 1" }, /^constructor in .* is not a setting/],
  [{ toml: "[kafka-clusters.a]\nbroker = 'a:1'" }, /nearest is kafka-clusters\.a\.brokers$/],
  [{ toml: "[kafka-clusters.a]" }, /^kafka-clusters\.a in .* has no brokers$/],
  [{ toml: "[[subscriptions]]\nsource = 'kafka://a/b'" }, /^subscriptions\[1\] in .* has no sink$/],
  [{ toml: "[[subscriptions]]\nsource = 'b'" }, /^subscriptions\[1\]\.source in .* like kafka:/],
  [{ toml: "[subscriptions]" }, /under \[\[subscriptions\]\], but is a table$/],
  [{ toml: "timeout.abort = 30" }, /^timeout\.abort in .* must be a duration .* but is 30$/],
  [{ toml: "\ntimeout.abort = 30s" }, /at line 2, .* go in quotes/],
  [{ toml: "host = “a”" }, /curly quotes/],
  [{ toml: Buffer.from('\ndata-dir = "café"', "latin1") }, /line 2 is not in UTF-8/],
  [{ variables: { PERDURE_ADMIN_PROT: "1" } }, /PERDURE_ADMIN_PROT is not a .* nearest is PERDURE_ADMIN_PORT$/],
  [{ variables: { PERDURE_KAFKA_BROKERS: "a:1" } }, /nearest is PERDURE_KAFKA$/],
  [{ variables: { PERDURE_LOG_LEVEL: "warning" } }, /^PERDURE_LOG_LEVEL must be one of .* nearest is warn$/],
  [{ flags: { config: "gone.toml" } }, /gone\.toml: there is no such file$/],
  [{ flags: { host: "a:80" } }, /^--host must be .* without a port/],
  [{ flags: { kafka: "" } }, /^--kafka must be like host:9092/],
  [{ flags: { kafka: "a:1,b" } }, /^--kafka must be .* but is "b"$/],
  [{ flags: { cluster: "shop" } }, /^--cluster needs brokers/],
  [{ flags: { "retry-interval": "1s" } }, /^--retry-interval needs retry\.policy/],
  [{ flags: { "retry-policy": "fixed-delay", "retry-factor": "2" } }, /^--retry-factor does not apply/],
  [{ flags: { "retry-initial-interval": "2s", "retry-max-interval": "1s" } }, /is longer than --retry-max-interval$/],
  [onKafka({ cluster: "a/b" }), /^--cluster must be/],
  [onKafka({ "kafka-tls-ca": "a.txt" }), /^--kafka-tls-ca must be a file in PEM/],
  [onKafka({ "kafka-tls-key": "a.pem" }), /^--kafka-tls-key needs kafka\.tls\.certificate/],
  [onKafka({ "kafka-sasl-mechanism": "PLAIN", "kafka-sasl-username": "a" }), /needs kafka\.sasl\.password/],
])("fault %# is named: %j", async (sources, message) => {
  await expect(load(sources)).rejects.toThrow(message);
});

test.each([
  { toml: 'kafka.sasl.password = "31337\n' },
  { toml: "kafka.sasl.password = 31337" },
  { toml: 'kafka.sasl.pasword = "31337"' },
  { variables: { PERDURE_KAFKA_CLUSTERS: '{"a":{"sasl":{"password":x31337' } },
  { variables: { PERDURE_KAFKA_TLS_KEY: "-----BEGIN PRIVATE KEY-----31337" } },
])("no error quotes a secret: %j", async (sources) => {
  await expect(load(sources)).rejects.toMatchObject({ message: expect.not.stringContaining("31337") });
});

test("others' variables do not stop the start", async () => {
  const { warnings, server } = await load({
    variables: {
      PERDURE_DEMO_SPEED: "2",
      PERDURE_CHROMIUM: "chromium",
      PERDURE_SERVICE_HOST: "10.0.0.1",
      PERDURE_PORT: "tcp://10.0.0.1:8080",
      PERDURE_PORT_8080_TCP_ADDR: "10.0.0.1",
      PERDURE_ADMIN_PORT: "tcp://10.0.0.2:9070",
      PERDURE_INGRESS_URL: "http://localhost:8080",
      PERDURE_INGRESS_PORTAL_A: "on",
    },
  });
  expect(server.adminPort).toBe(9070);
  expect(warnings).toEqual([
    "the variable PERDURE_INGRESS_PORTAL_A is not a setting: the nearest is PERDURE_INGRESS_PORT",
  ]);
});

test("a program beside the runtime reads its connection from KAFKA_ variables", () => {
  expect(connectionFromVariables({})).toBeUndefined();
  expect(connectionFromVariables({ KAFKA_BROKERS: "a:1", KAFKA_TLS_ENABLED: "1" })).toEqual({
    brokers: ["a:1"],
    tls: {},
  });
});
