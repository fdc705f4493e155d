import type { Member } from "../cluster/membership.ts";
import type { Log } from "../log/log.ts";
import type { Partitions } from "../partition/asks.ts";
import type { OwnerOptions } from "../partition/owner.ts";
import { type PartitionStatus, Tenure } from "../partition/tenure.ts";
import type { Store } from "../store/store.ts";

export interface PlacedStatus extends PartitionStatus {
  /** The id of the node that should own it. */
  readonly owner?: string;
  readonly epoch?: number;
  readonly recordsSinceSnapshot?: number;
}

export interface HostingStatus {
  readonly kind: "single" | "kafka";
  readonly self: string;
  readonly nodes: readonly Member[];
  readonly partitions: readonly PlacedStatus[];
}

/** What every owner of a node shares. */
export type OwnerParts = Pick<OwnerOptions, "clock" | "logger" | "environment" | "dispatch" | "telemetry">;

/** Where a node's partitions are: all here, or spread over a cluster. */
export interface Hosting {
  readonly partitions: Partitions;
  /** Called when this node begins or ceases to serve a partition. */
  readonly listeners: Set<() => void>;
  /** Resolves when calls can be served. Rejects if a log cannot be recovered, which waiting would not mend. */
  start(): Promise<void>;
  isReady(): boolean;
  owns(partition: number): boolean;
  onCatalogChanged(): void;
  status(): Promise<HostingStatus>;
  stop(): Promise<void>;
}

/** All partitions on this node, and on one log. Their recovery begins at once. */
export function hostAlone(parts: OwnerParts, log: Log, store: Store): Hosting {
  const self = "local";
  const listeners = new Set<() => void>();
  const tenure: Tenure = new Tenure({
    ...parts,
    partitions: Array.from({ length: parts.environment.partitionCount }, (_, partition) => partition),
    log,
    store,
    others: { ask: (partition, ask, wait) => tenure.ask(partition, ask, wait) },
    onChange() {
      for (const listener of listeners) listener();
    },
  });
  const isReady = (): boolean => tenure.owner !== undefined;
  return {
    partitions: tenure,
    listeners,
    async start() {
      const failure = await tenure.firstRecovery;
      if (failure) throw failure;
    },
    isReady,
    owns: isReady,
    onCatalogChanged: () => tenure.owner?.onCatalogChanged(),
    async status() {
      const partitions = tenure.status().map((status) => ({ ...status, owner: self }));
      return { kind: "single", self, nodes: [{ id: self, address: "" }], partitions };
    },
    stop: () => tenure.stop(),
  };
}
