/** How a journal lies in rows. Most fit in their invocation's own row; a long one spills into chunks. */
import { type Entry, isFailure, type Pairs, type Request, type Result } from "../protocol/journal.ts";
import { seriesKey } from "./keys.ts";
import type { Invocation, Tables } from "./state.ts";

const chunkEntriesMax = 64;
/** An entry this large closes its chunk, so that it is not written again each time its invocation's row is. */
const largeEntryBytes = 4096;

export function appendEntry(tables: Tables, invocation: Invocation, entry: Entry, atMs: number): void {
  const bytes = entryBytes(entry);
  invocation.tail.push(entry);
  invocation.tailOffsetsMs.push(atMs - invocation.createdAtMs);
  invocation.journalLength++;
  invocation.journalBytes += bytes;
  if (invocation.tail.length < chunkEntriesMax && bytes < largeEntryBytes) return;
  const chunk = { entries: invocation.tail, offsetsMs: invocation.tailOffsetsMs };
  tables.journalChunks.insert(seriesKey(invocation.id, invocation.chunkCount++), chunk);
  invocation.tail = [];
  invocation.tailOffsetsMs = [];
}

export function dropJournal(tables: Tables, invocation: Invocation): void {
  while (invocation.chunkCount > 0) tables.journalChunks.delete(seriesKey(invocation.id, --invocation.chunkCount));
  invocation.tail = [];
  invocation.tailOffsetsMs = [];
  invocation.journalLength = invocation.journalBytes = 0;
}

/** The entries from index `from` on, in a new array. */
export function readJournal(tables: Tables, invocation: Invocation, from = 0): Entry[] {
  const parts = [invocation.tail];
  let start = invocation.journalLength - invocation.tail.length;
  for (let number = invocation.chunkCount - 1; start > from; number--) {
    const chunk = tables.journalChunks.get(seriesKey(invocation.id, number))?.entries;
    if (chunk === undefined) throw new Error(`Chunk ${number} of the journal of ${invocation.id} is missing`);
    parts.push(chunk);
    start -= chunk.length;
  }
  return (parts.length === 1 ? invocation.tail : parts.reverse().flat()).slice(from - start);
}

/** The size of an entry's payload, near enough to enforce limits by. */
export function entryBytes(entry: Entry): number {
  switch (entry.type) {
    case "input":
      return entry.value.length + pairsBytes(entry.headers);
    case "setState":
    case "getState":
      return entry.key.length + resultBytes(entry.value);
    case "call":
    case "send":
      return requestBytes(entry.request);
    case "custom":
      return entry.payload.length;
    case "getStateKeys":
    case "stateKeys":
      return entry.keys.reduce((bytes, key) => bytes + key.length, 0);
    case "run":
    case "sleep":
      return entry.name?.length ?? 0;
    case "signal":
    case "sendSignal":
      return resultBytes(entry.result) + (typeof entry.signal === "string" ? entry.signal.length : 0);
    default:
      return "result" in entry ? resultBytes(entry.result) : 0;
  }
}

export function requestBytes(request: Request): number {
  return request.input.length + pairsBytes(request.headers);
}

export function resultBytes(result: Result): number {
  if (isFailure(result)) return result.message.length + pairsBytes(result.metadata ?? []);
  return result?.length ?? 0;
}

function pairsBytes(pairs: Pairs): number {
  let bytes = 0;
  for (const [name, value] of pairs) bytes += name.length + value.length;
  return bytes;
}
