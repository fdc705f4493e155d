import type { KafkaConnection } from "../kafka/broker.ts";
import { brokers, fileText, matching, oneOf, pemFile, secret, yesOrNo } from "./kinds.ts";
import { type Reading, readTable, type Table, type Values, variableOf } from "./table.ts";
import { fromVariables, type Variables } from "./variables.ts";

/** The same keys describe the Kafka that holds the log, and each named one. */
export const connectionSettings = {
  brokers: { kind: brokers, flag: "kafka", about: "keep the log and the topics on the Kafka of these brokers" },
  "tls.enabled": { kind: yesOrNo, about: "use TLS to reach Kafka; on if any of its files is given" },
  "tls.ca": { kind: pemFile, about: "the authorities to trust, in place of the system's" },
  "tls.certificate": { kind: pemFile, about: "the certificate to show to the brokers" },
  "tls.key": { kind: pemFile, about: "the private key of that certificate" },
  "sasl.mechanism": {
    kind: oneOf("plain", "scram-sha-256", "scram-sha-512"),
    about: "plain, scram-sha-256 or scram-sha-512",
  },
  "sasl.username": { kind: matching("name", "a user's name", /./), about: "the user to log in to Kafka as" },
  "sasl.password": { kind: secret, about: "that user's password" },
  "sasl.password-file": { kind: fileText, about: "a file that holds that user's password" },
} as const satisfies Table;

type Rows = typeof connectionSettings;

/** Gives undefined if no broker is named. `section` is what precedes the keys in `reading`. */
export function connectionOf(reading: Reading<Table>, section = ""): KafkaConnection | undefined {
  const get = <Key extends keyof Rows>(key: Key) => reading.values[section + key] as Values<Rows>[Key];
  const placeOf = (...keys: (keyof Rows)[]) => keys.map((key) => reading.placeOf(section + key)).find(Boolean);
  const brokers = get("brokers");
  if (brokers === undefined) return undefined;

  const tls = { ca: get("tls.ca"), certificate: get("tls.certificate"), key: get("tls.key") };
  if ((tls.certificate === undefined) !== (tls.key === undefined)) {
    const missing = tls.key === undefined ? "tls.key" : "tls.certificate";
    throw new Error(`${placeOf("tls.certificate", "tls.key")} needs ${section}${missing} as well`);
  }
  const usesTls = get("tls.enabled") ?? Object.values(tls).some(Boolean);
  const connection = { brokers, ...(usesTls && { tls }) };

  const saslPlace = placeOf("sasl.mechanism", "sasl.username", "sasl.password", "sasl.password-file");
  if (saslPlace === undefined) return connection;
  if (placeOf("sasl.password") && placeOf("sasl.password-file")) {
    throw new Error(`${placeOf("sasl.password")} and ${placeOf("sasl.password-file")} both give a password: keep one`);
  }
  const missing = (key: string): never => {
    throw new Error(`${saslPlace} needs ${section}${key} as well`);
  };
  const sasl = {
    mechanism: get("sasl.mechanism") ?? missing("sasl.mechanism"),
    username: get("sasl.username") ?? missing("sasl.username"),
    password: get("sasl.password") ?? get("sasl.password-file") ?? missing("sasl.password or its password-file"),
  };
  return { ...connection, sasl };
}

/** For programs beside the runtime: reads `KAFKA_BROKERS`, `KAFKA_TLS_CA`, `KAFKA_SASL_USERNAME` and so on. */
export function connectionFromVariables(variables: Variables): KafkaConnection | undefined {
  const written = fromVariables(connectionSettings, variables, ".", (key) => variableOf("KAFKA_", key));
  return connectionOf(readTable<Table>(connectionSettings, [written]));
}
