import type { KafkaConnection } from "../kafka/broker.ts";
import type { TopicSubscription } from "../server/server.ts";
import { connectionOf, connectionSettings } from "./kafka-connection.ts";
import { type Kind, matching, type Origin, placeOf, refuse } from "./kinds.ts";
import { childOf, fromDocument, isDocument, readTable, type Table } from "./table.ts";

/** A variable holds as JSON what a file holds as tables. */
function structureOf(value: unknown, origin: Origin): unknown {
  if (typeof value !== "string" || origin.within !== undefined) return value;
  try {
    return JSON.parse(value);
  } catch {
    // The parser's message would quote the text, and with it any password.
    throw new Error(`${placeOf(origin)} is not valid JSON`);
  }
}

function lacks(origin: Origin, key: string): never {
  throw new Error(`${placeOf(origin)} has no ${key}`);
}

export const kafkaClusters: Kind<Record<string, KafkaConnection>> = {
  read(value, origin) {
    const clusters = structureOf(value, origin);
    if (!isDocument(clusters)) refuse(origin, "tables by name, such as [kafka-clusters.orders]", clusters);
    const entries = Object.entries(clusters).map(([name, document]) => {
      if (!/^[\w.-]+$/.test(name)) refuse(origin, "named with letters, digits, '.', '_' and '-'", name);
      const own = childOf(origin, name);
      const reading = readTable<Table>(connectionSettings, [fromDocument(connectionSettings, document, own)]);
      return [name, connectionOf(reading) ?? lacks(own, "brokers")];
    });
    return Object.fromEntries(entries);
  },
};

const options: Kind<Record<string, string>> = {
  read(value, origin) {
    if (!isDocument(value)) refuse(origin, "a table", value);
    // Kafka's names have dots, and TOML makes tables of them unless they are in quotes.
    const flatten = (table: Record<string, unknown>, prefix: string): [string, string][] =>
      Object.entries(table).flatMap(([name, item]): [string, string][] => {
        if (isDocument(item)) return flatten(item, `${prefix}${name}.`);
        if (typeof item === "object") refuse(childOf(origin, prefix + name), "text or a number", item);
        return [[prefix + name, String(item)]];
      });
    return Object.fromEntries(flatten(value, ""));
  },
};

const sourceForm = /^kafka:\/\/([^/]+)\/([^/]+)$/;
const sinkForm = /^service:\/\/([^/]+)\/([^/]+)$/;

const subscriptionSettings = {
  source: { kind: matching("source", "like kafka://<cluster>/<topic>", sourceForm), about: "the topic to read" },
  sink: { kind: matching("sink", "like service://<service>/<handler>", sinkForm), about: "the handler to call" },
  options: { kind: options, about: "the same as in the admin API" },
} as const satisfies Table;

export const subscriptions: Kind<TopicSubscription[]> = {
  read(value, origin) {
    const list = structureOf(value, origin);
    if (!Array.isArray(list)) refuse(origin, "a list of tables, each under [[subscriptions]]", list);
    return list.map((document, index) => {
      const own = { ...origin, name: `${origin.name}[${index + 1}]` };
      const { values } = readTable(subscriptionSettings, [fromDocument(subscriptionSettings, document, own)]);
      const [, cluster = "", topic = ""] = sourceForm.exec(values.source ?? "") ?? lacks(own, "source");
      const [, service = "", handler = ""] = sinkForm.exec(values.sink ?? "") ?? lacks(own, "sink");
      return { cluster, topic, service, handler, options: values.options };
    });
  },
};
