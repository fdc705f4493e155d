import { defaultSettings } from "../../runtime/src/catalog/settings.ts";
import { limits } from "../../runtime/src/limits.ts";
import type { HandlerSettings } from "../../runtime/src/protocol/handler.ts";
import type { Random } from "./random.ts";

export type Bounds = Partial<Record<keyof typeof limits, number>>;

/** What a seed fixes for its whole run. Each kind of fault is off in some, so that it cannot hide the others. */
export interface Plan {
  /** Otherwise one node runs on a file log. */
  readonly isCluster: boolean;
  readonly nodeCount: number;
  readonly partitionCount: number;
  readonly keyCount: number;
  readonly clientCount: number;
  readonly requestsPerClient: number;
  readonly stormMs: number;
  readonly nodeFaultsMax: number;
  /** The chances that one operation goes wrong. */
  readonly logFaultChance: number;
  readonly storeFaultChance: number;
  readonly messageFaultChance: number;
  /** How long a silent node keeps its place in the group. */
  readonly sessionMs: number;
  readonly fetchRecordsMax: number;
  readonly bounds: Bounds;
  readonly settings: HandlerSettings;
}

/** Each bound keeps its real value, or takes one of these, at which a short run reaches what only load would. */
const smallBounds: Partial<Record<keyof typeof limits, readonly number[]>> = {
  batchEventsEnough: [2],
  batchEventsMax: [4, 16],
  checkpointRowsMax: [2, 16],
  checkpointDelayMsMax: [20, 200],
  cacheRowsMax: [0, 4],
  wheelHorizonMs: [600, 4000],
  wheelTimersMax: [1, 4],
  timerEventsPerTurnMax: [1],
  scanPageRowsMax: [1, 3],
  outboxWindowMax: [1, 2],
  busyAttemptsMax: [1, 3],
  waitingAttemptsMax: [1],
  failoverWaitMsMax: [200],
  kafkaStorageRetryMsMax: [300],
  snapshotLogBytesMin: [200, 1000, 3000],
  snapshotChunkBytesMax: [700, 4096],
  snapshotLoadBytesMax: [500],
  segmentBytesMax: [300, 1000, 4000],
};

export function drawPlan(random: Random): Plan {
  const isCluster = random.chance(0.8);
  const scale = random.chance(0.03) ? 4 : 1;
  // Real preallocation would only make the disk in memory slow.
  const bounds: Record<string, number> = { segmentPreallocationBytes: random.pick([0, 2048]) };
  for (const [name, values] of Object.entries(smallBounds)) {
    bounds[name] = random.pick([limits[name as keyof typeof limits], ...values]);
  }
  return {
    isCluster,
    nodeCount: isCluster ? random.pick([2, 2, 3]) : 1,
    partitionCount: random.pick([1, 2, 2, 2, 3]),
    keyCount: random.between(1, 4),
    clientCount: random.between(1, 2),
    requestsPerClient: scale * random.between(2, 4),
    stormMs: scale * random.between(300, 2000),
    nodeFaultsMax: scale * random.between(1, 6),
    logFaultChance: random.pick([0, 0.02, 0.1]),
    storeFaultChance: random.pick([0, 0, 0.05]),
    messageFaultChance: random.pick([0, 0.1, 0.3]),
    sessionMs: random.pick([20, 100, 400]),
    fetchRecordsMax: random.pick([3, 100, 100]),
    bounds,
    settings: {
      ...defaultSettings,
      inactivityTimeoutMs: random.pick([0, 30, 60_000]),
      abortTimeoutMs: random.pick([1000, 600_000]),
      journalRetentionMs: random.pick([0, 500, defaultSettings.journalRetentionMs]),
      lazyState: random.chance(0.3),
      retry: { ...defaultSettings.retry, initialDelayMs: random.pick([0, 20]), delayMsMax: 200 },
    },
  };
}
