import { limits } from "../limits.ts";
import type { AttemptStart } from "../protocol/attempt.ts";
import type { Bytes } from "../protocol/journal.ts";
import type { StartMessage } from "../wire/messages.ts";
import type { ProtocolVersion } from "../wire/version.ts";

/** About what protobuf adds to a key and its value. */
const entryOverheadBytes = 12;

export function startMessage(start: AttemptStart, version: ProtocolVersion): StartMessage {
  const state = withinBound(start.state);
  return {
    type: "start",
    awakeableStem: start.awakeableStem(),
    invocationId: start.invocationId,
    knownEntries: start.journal.length,
    state,
    partialState: start.partialState || state !== start.state,
    key: start.key,
    retriesSinceLastEntry: start.retriesSinceLastEntry,
    sinceLastEntryMs: start.sinceLastEntryMs,
    randomSeed: version >= 6 ? start.randomSeed() : undefined,
    scope: start.scope,
    limitKey: start.limitKey,
    idempotencyKey: start.idempotencyKey,
  };
}

/** The same map if all of it fits, or else the entries that do. */
function withinBound(state: ReadonlyMap<string, Bytes>): ReadonlyMap<string, Bytes> {
  let totalBytes = 0;
  for (const [key, value] of state) totalBytes += entryBytes(key, value);
  if (totalBytes <= limits.eagerStateBytesMax) return state;
  const part = new Map<string, Bytes>();
  let leftBytes: number = limits.eagerStateBytesMax;
  for (const [key, value] of state) {
    const bytes = entryBytes(key, value);
    if (bytes > leftBytes) continue;
    leftBytes -= bytes;
    part.set(key, value);
  }
  return part;
}

function entryBytes(key: string, value: Bytes): number {
  return Buffer.byteLength(key) + value.length + entryOverheadBytes;
}
