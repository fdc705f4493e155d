import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { accessOf } from "../access/settings.ts";
import type { ServerOptions } from "../server/server.ts";
import { tracingOf } from "../telemetry/settings.ts";
import { handlerDefaultsOf } from "./handler-defaults.ts";
import { connectionOf } from "./kafka-connection.ts";
import { file } from "./kinds.ts";
import { settings } from "./settings.ts";
import { flagOf, fromDocument, type Reading, readTable, type Table, type Written } from "./table.ts";
import { checkVariableNames, configVariable, fromVariables, type Variables, variableValue } from "./variables.ts";

export interface ConfigSources {
  /** By name without the dashes, `config` among them. */
  readonly flags: Readonly<Record<string, string | undefined>>;
  readonly variables: Variables;
  /** The working folder. */
  readonly folder: string;
}

export interface Config {
  readonly server: Omit<ServerOptions, "services" | "logger">;
  readonly logLevel: string;
  /** The folder of Serverless Workflow definitions, if any. */
  readonly workflows: string | undefined;
  /** The file that was read, if any. */
  readonly file: string | undefined;
  readonly warnings: readonly string[];
}

/** Reads flags over variables over the file. The first fault is thrown, with the place where it was written. */
export async function loadConfig(sources: ConfigSources): Promise<Config> {
  const warnings = checkVariableNames(settings, sources.variables);
  const path = findFile(sources);
  const reading = readTable(settings, [
    fromFlags(settings, sources),
    fromVariables(settings, sources.variables, sources.folder),
    path === undefined ? new Map() : await fromFile(path),
  ]);
  const { values } = reading;
  const kafka = kafkaOf(reading);
  const server = {
    // The two kinds of folder cannot stand in for each other, and neither can those of two clusters.
    dataDir: values["data-dir"] ?? resolve(sources.folder, ".perdure", kafka ? `kafka-${kafka.cluster}` : "data"),
    host: values.host,
    ...accessOf(reading),
    ingressPort: values["ingress-port"],
    adminPort: values["admin-port"],
    identityKeyPem: values["request-identity-key"],
    guardrails: values.guardrails,
    partitionCount: values.partitions,
    kafka,
    kafkaClusters: values["kafka-clusters"],
    subscriptions: values.subscriptions,
    defaults: handlerDefaultsOf(reading),
    tracing: tracingOf(
      sources.variables,
      { endpoint: values["tracing.endpoint"], protocol: values["tracing.protocol"] },
      sources.folder,
    ),
    topicRetentionMs: values["retention.topic"],
  };
  return { server, logLevel: values["log-level"], workflows: values.workflows, file: path, warnings };
}

function findFile({ flags, variables, folder }: ConfigSources): string | undefined {
  if (flags.config !== undefined) return file.read(flags.config, { name: "--config", folder });
  const named = variableValue(variables, configVariable);
  const path = resolve(folder, named ?? "perdure.toml");
  return named !== undefined || existsSync(path) ? path : undefined;
}

function fromFlags(rows: Table, { flags, folder }: ConfigSources): Written {
  return new Map(
    Object.entries(rows).flatMap(([key, row]) => {
      const flag = flagOf(key, row);
      const value = flags[flag];
      return value === undefined ? [] : [[key, { value, origin: { name: `--${flag}`, folder } }] as const];
    }),
  );
}

async function fromFile(path: string): Promise<Written> {
  // Only a start that has a file pays for the parser.
  const { readTomlFile } = await import("./toml-file.ts");
  return fromDocument(settings, readTomlFile(path), { name: "", within: path, folder: dirname(path) });
}

function kafkaOf(reading: Reading<typeof settings>): ServerOptions["kafka"] {
  const { values, placeOf } = reading;
  const connection = connectionOf(reading as Reading<Table>, "kafka.");
  if (connection === undefined) {
    // Whoever wrote one of these expects a cluster, and must not get a lone node on a folder.
    const keys = Object.keys(settings) as (keyof typeof settings)[];
    const stray = keys.find((key) => /^(kafka|cluster)\./.test(key) && placeOf(key));
    if (stray) throw new Error(`${placeOf(stray)} needs brokers: give --kafka, PERDURE_KAFKA or kafka.brokers`);
    return undefined;
  }
  return {
    connection,
    cluster: values["cluster.name"],
    port: values["cluster.port"],
    advertiseHost: values["cluster.advertise-host"],
    replicationFactor: values["cluster.replication-factor"],
  };
}
