import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { inspect } from "node:util";
import { pino } from "pino";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { type LocalKafka, startKafka, uniqueName } from "../../../../test/support/kafka.ts";
import { connectBroker } from "./connect.ts";

const mechanisms = ["plain", "scram-sha-256", "scram-sha-512"];
const password = "open-sesame-42";
const wrongPassword = "close-sesame-43";
let folder: string;
let kafka: LocalKafka;

const pem = (file) => readFileSync(join(folder, file), "utf8");

/** Writes `<name>.key` and `<name>.crt`. Without an issuer, the certificate is that of an authority. */
function certify(name, issuer) {
  const openssl = (command) => execFileSync("openssl", command.split(" "), { cwd: folder, stdio: "pipe" });
  const request = `req -newkey rsa:2048 -nodes -keyout ${name}.key -subj /CN=${name}`;
  const extensions = issuer ? "subjectAltName=IP:127.0.0.1" : "basicConstraints=critical,CA:TRUE";
  writeFileSync(join(folder, "extensions"), extensions);
  const signer = issuer ? `-CA ${issuer}.crt -CAkey ${issuer}.key -CAcreateserial` : `-signkey ${name}.key`;
  openssl(`${request} -out request`);
  openssl(`x509 -req -in request ${signer} -sha256 -days 2 -extfile extensions -out ${name}.crt`);
}

beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), "perdure-security-"));
  certify("authority");
  certify("other-authority");
  certify("broker", "authority");
  certify("client", "authority");
  certify("stranger", "other-authority");
  const login = (module, options = "") => `org.apache.kafka.common.security.${module} required ${options};`;
  const logins = ["sasl", "sasl_tls"].flatMap((listener) =>
    mechanisms.map((mechanism) => [
      `listener.name.${listener}.${mechanism}.sasl.jaas.config`,
      mechanism === "plain"
        ? login("plain.PlainLoginModule", `user_alice="${password}"`)
        : login("scram.ScramLoginModule"),
    ]),
  );
  kafka = await startKafka({
    listeners: { TLS: "SSL", MUTUAL: "SSL", SASL: "SASL_PLAINTEXT", SASL_TLS: "SASL_SSL" },
    settings: {
      "ssl.keystore.type": "PEM",
      "ssl.keystore.key": pem("broker.key"),
      "ssl.keystore.certificate.chain": pem("broker.crt"),
      "ssl.truststore.type": "PEM",
      "ssl.truststore.certificates": pem("authority.crt"),
      "listener.name.mutual.ssl.client.auth": "required",
      "sasl.enabled.mechanisms": mechanisms.join().toUpperCase(),
      ...Object.fromEntries(logins),
    },
    formatParameters: [256, 512].map((bits) => `--add-scram=SCRAM-SHA-${bits}=[name=alice,password=${password}]`),
  });
});

afterAll(async () => {
  await kafka?.stop();
  rmSync(folder, { recursive: true });
});

const trusting = (authority = "authority") => ({ ca: pem(`${authority}.crt`) });
const showing = (name) => ({ ...trusting(), certificate: pem(`${name}.crt`), key: pem(`${name}.key`) });
const alice = (mechanism, secret = password) => ({ mechanism, username: "alice", password: secret });

async function expectRoundTrip(listener, security) {
  const broker = await connectBroker({ brokers: [kafka.addresses[listener]], ...security }, pino({ level: "silent" }));
  onTestFinished(() => broker.close());
  const topic = uniqueName();
  await broker.createTopic(topic, { partitionCount: 1, replicationFactor: 1, settings: {} });
  await broker.produce(topic, 0, [{ key: null, value: Buffer.from("hello") }]);
  const { records } = await broker.fetch(topic, 0, 0, 10_000);
  expect(records.map(({ value }) => Buffer.from(value).toString())).toEqual(["hello"]);
}

async function expectRefusal(listener, security, cause) {
  let logged = "";
  const write = (line) => {
    logged += line;
  };
  const connection = { brokers: [kafka.addresses[listener]], ...security };
  const error = await connectBroker(connection, pino({ level: "trace" }, { write })).then(
    (broker) => broker.close(),
    (error) => error,
  );
  expect(error?.message).toMatch(cause);
  expect(error.message).toContain(connection.brokers[0]);
  expect(inspect(error, { depth: null }) + logged).not.toMatch(/sesame|PRIVATE KEY/);
}

describe("TLS", () => {
  test("carries records", () => expectRoundTrip("TLS", { tls: trusting() }));

  test("carries records for a client with a certificate", () => expectRoundTrip("MUTUAL", { tls: showing("client") }));

  test("refuses a broker of another authority", () =>
    expectRefusal("TLS", { tls: trusting("other-authority") }, /certificate/));

  test("refuses a broker that the system does not trust", () => expectRefusal("TLS", { tls: {} }, /certificate/));

  test("refuses a certificate that was issued for another host", () => {
    const brokers = [kafka.addresses.TLS.replace("127.0.0.1", "localhost")];
    return expectRefusal("TLS", { brokers, tls: trusting() }, /does not match/);
  });

  test("says that the broker wants a certificate", () => expectRefusal("MUTUAL", { tls: trusting() }, /certificate/));

  test("says that the broker does not accept this certificate", () =>
    expectRefusal("MUTUAL", { tls: showing("stranger") }, /certificate/));

  test("points to TLS when only the broker uses it", () => expectRefusal("TLS", {}, /TLS/));

  test("points to TLS when only the client uses it", () => expectRefusal("PLAINTEXT", { tls: trusting() }, /TLS/));
});

describe.for(mechanisms)("SASL %s", (mechanism) => {
  test("carries records", () => expectRoundTrip("SASL", { sasl: alice(mechanism) }));

  test("carries records over TLS", () => expectRoundTrip("SASL_TLS", { tls: trusting(), sasl: alice(mechanism) }));

  test("reports a wrong password without repeating it", () =>
    expectRefusal("SASL_TLS", { tls: trusting(), sasl: alice(mechanism, wrongPassword) }, /authentication/i));
});

test("points to SASL when only the broker uses it", () => expectRefusal("SASL", {}, /SASL/));

test("points to SASL when only the client uses it", () => expectRefusal("PLAINTEXT", { sasl: alice("plain") }, /SASL/));

describe("a whole node", () => {
  function serve(secret) {
    const cluster = uniqueName();
    const config = join(folder, `${cluster}.toml`);
    const settings = [
      `data-dir = "${cluster}"`,
      "ingress-port = 0",
      "admin-port = 0",
      `cluster.name = "${cluster}"`,
      'kafka.tls.ca = "authority.crt"',
      `kafka.sasl = { mechanism = "scram-sha-512", username = "alice", password = "${secret}" }`,
    ];
    writeFileSync(config, settings.join("\n"));
    const main = join(import.meta.dirname, "../../cli/main.ts");
    const services = join(import.meta.dirname, "../../../../services/driver-digital-twin/index.ts");
    const flags = ["--kafka", kafka.addresses.SASL_TLS, "--config", config];
    const child = spawn(process.execPath, ["--conditions=perdure-source", main, "serve", services, ...flags]);
    const node = { output: "", closed: once(child, "close") };
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (text) => {
        node.output += text;
      });
    }
    onTestFinished(async () => {
      child.kill("SIGKILL");
      await node.closed;
    });
    return node;
  }

  test("keeps state through SASL and TLS", async () => {
    const node = serve(password);
    await expect.poll(() => node.output, { timeout: 60_000 }).toMatch(/Ingress.*\n/);
    const twin = `${/Ingress\W+(\S+)/.exec(node.output)[1]}/driver-digital-twin/driver-1`;
    const location = { long: 13.4, lat: 52.5 };
    const request = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(location) };
    expect((await fetch(`${twin}/handleDriverLocationUpdateEvent`, request)).status).toBe(200);
    expect(await (await fetch(`${twin}/getLocation`, { method: "POST" })).json()).toEqual(location);
    expect(node.output).not.toContain(password);
  });

  test("ends on a wrong password, without printing it", async () => {
    const node = serve(wrongPassword);
    expect(await node.closed).toEqual([1, null]);
    expect(node.output).toMatch(/^error: .*authentication/im);
    expect(node.output).not.toContain(wrongPassword);
  });
});
