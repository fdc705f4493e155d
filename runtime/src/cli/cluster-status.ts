import { printable } from "../telemetry/printable.ts";
import { type AdminFlags, getJson } from "./admin-client.ts";
import { formatTable } from "./table.ts";

export interface ClusterStatusFlags extends AdminFlags {
  readonly json?: boolean;
}

/** A partition that no node serves has no figures. */
interface PartitionStatus {
  readonly partition: number;
  readonly owner?: string | null;
  readonly serving: boolean;
  readonly epoch?: number | null;
  readonly position?: number | null;
  readonly checkpointPosition?: number | null;
  readonly recordsSinceSnapshot?: number | null;
  readonly outboxMessages?: number | null;
  readonly error?: string | null;
}

interface ClusterStatus {
  readonly kind: "single" | "kafka";
  readonly self: string;
  readonly nodes: readonly { readonly id: string; readonly address?: string | null }[];
  readonly partitions: readonly PartitionStatus[];
}

export async function clusterStatus({ json, ...admin }: ClusterStatusFlags): Promise<void> {
  const status = await getJson(admin, "/perdure/cluster", isStatus);
  if (!json) return void process.stdout.write(formatStatus(status));
  const partitions = status.partitions.map((partition) => ({ ...partition, lag: lagOf(partition) }));
  const lines = JSON.stringify({ ...status, partitions }, null, 2).split("\n");
  process.stdout.write(`${lines.map(printable).join("\n")}\n`);
}

function isStatus(body: unknown): body is ClusterStatus {
  const { nodes, partitions } = Object(body);
  return Array.isArray(nodes) && Array.isArray(partitions);
}

function lagOf({ position, checkpointPosition }: PartitionStatus): number | null {
  return typeof position === "number" && typeof checkpointPosition === "number" ? position - checkpointPosition : null;
}

function formatStatus({ kind, self, nodes, partitions }: ClusterStatus): string {
  const where = kind === "kafka" ? `${nodes.length} ${nodes.length === 1 ? "node" : "nodes"} on Kafka` : "One machine";
  const servingCount = partitions.filter(({ serving }) => serving).length;
  const nodeRows = nodes.map(({ id, address }) => [
    id === self ? `${id} (asked)` : id,
    address || "-",
    String(partitions.filter(({ owner }) => owner === id).length),
  ]);
  const partitionRows = partitions.map((row) =>
    [row.partition, row.owner, row.epoch, lagOf(row), row.recordsSinceSnapshot, row.outboxMessages, stateOf(row)].map(
      (cell) => String(cell ?? "-"),
    ),
  );
  return [
    `${where}: ${servingCount} of ${partitions.length} partitions are serving.\n`,
    formatTable(["NODE", "ADDRESS", "PARTITIONS"], nodeRows),
    formatTable(["PARTITION", "OWNER", "EPOCH", "LAG", "SINCE SNAPSHOT", "OUTBOX", "STATE"], partitionRows),
  ].join("\n");
}

function stateOf({ serving, owner, error }: PartitionStatus): string {
  const idle = owner ? "not serving" : "no owner";
  return (serving ? "serving" : idle) + (error ? `: ${error}` : "");
}
