/** The tables, with the names and types of Restate's columns. */
import { isUtf8 } from "node:buffer";
import type { Deployment, ServiceInfo } from "../catalog/deployment.ts";
import type { Rule } from "../catalog/rules.ts";
import { slotOfObject } from "../engine/routing.ts";
import type { InspectedObject } from "../inspect/objects.ts";
import { isFailure } from "../protocol/journal.ts";
import { invocationStatusTable, invocationTable, journalEventsTable, journalTable } from "./invocation-tables.ts";
import type { InboxItem } from "./sources.ts";
import { failureText, type RowOf, type Table, table } from "./table.ts";

const address = { partition_key: "uint64", scope: "text", service_name: "text", service_key: "text" } as const;
const byObject = { services: "service_name", keys: "service_key" } as const;

const state = table(
  { ...address, key: "text", key_length: "uint64", value_utf8: "text", value: "bytes", value_length: "uint64" },
  byObject,
  (object: InspectedObject) =>
    Array.from(object.state, ([key, value]) => ({
      ...addressOf(object),
      key,
      key_length: Buffer.byteLength(key),
      value_utf8: utf8Of(value),
      value,
      value_length: value.length,
    })),
);

const promises = table(
  {
    ...address,
    key: "text",
    completed: "boolean",
    completion_success_value: "bytes",
    completion_success_value_utf8: "text",
    completion_failure: "text",
  },
  byObject,
  (object: InspectedObject) =>
    Array.from(object.promises ?? [], ([key, { outcome }]) => {
      const row = { ...addressOf(object), key, completed: outcome !== undefined };
      if (outcome === undefined) return row;
      if (isFailure(outcome)) return { ...row, completion_failure: failureText(outcome) };
      return { ...row, completion_success_value: outcome, completion_success_value_utf8: utf8Of(outcome) };
    }),
);

const locks = table(
  { partition_key: "uint64", service_name: "text", service_key: "text", invocation_id: "text" },
  byObject,
  (object: InspectedObject) => (object.writer ? [{ ...addressOf(object), invocation_id: object.writer }] : []),
);

const inbox = table(
  {
    partition_key: "uint64",
    service_name: "text",
    service_key: "text",
    id: "text",
    sequence_number: "uint64",
    created_at: "time",
  },
  byObject,
  ({ slot, service, key, id, sequence }: InboxItem) => [
    { partition_key: slot, service_name: service, service_key: key, id, sequence_number: sequence },
  ],
);

const deployments = table(
  {
    id: "text",
    ty: "text",
    endpoint: "text",
    created_at: "time",
    min_service_protocol_version: "uint32",
    max_service_protocol_version: "uint32",
    services: "texts",
  },
  {},
  ({ id, remote, createdAtMs, services }: Deployment) => [
    {
      id,
      ty: remote ? "http" : "in_process",
      endpoint: remote?.uri,
      created_at: createdAtMs,
      min_service_protocol_version: remote?.minProtocolVersion,
      max_service_protocol_version: remote?.maxProtocolVersion,
      services: services.map(({ manifest }) => manifest.name),
    },
  ],
);

const services = table(
  { name: "text", revision: "uint64", public: "boolean", ty: "text", deployment_id: "text" },
  {},
  ({ manifest, revision, settings, deploymentId }: ServiceInfo) => [
    {
      name: manifest.name,
      revision,
      public: settings.public,
      ty: manifest.ty.toLowerCase(),
      deployment_id: deploymentId,
    },
  ],
);

const rules = table(
  {
    pattern: "text",
    concurrency: "uint32",
    description: "text",
    disabled: "boolean",
    version: "uint32",
    last_modified: "time",
  },
  {},
  (rule: Rule) => [{ ...rule, last_modified: rule.modifiedAtMs }],
);

export const tables: ReadonlyMap<string, Table> = new Map([
  ["state", state],
  ["sys_deployment", deployments],
  ["sys_inbox", inbox],
  ["sys_invocation", invocationTable],
  ["sys_invocation_status", invocationStatusTable],
  ["sys_journal", journalTable],
  ["sys_journal_events", journalEventsTable],
  ["sys_keyed_service_status", locks],
  ["sys_promise", promises],
  ["sys_rules", rules],
  ["sys_service", services],
]);

function addressOf(object: InspectedObject): RowOf<typeof address> {
  const { scope, service, key } = object;
  return { partition_key: slotOfObject(object), scope, service_name: service, service_key: key };
}

function utf8Of(bytes: Uint8Array): string | undefined {
  return isUtf8(bytes) ? Buffer.from(bytes).toString() : undefined;
}
