import { seriesKey } from "../engine/keys.ts";
import { slotOfId } from "../engine/routing.ts";
import type { Invocation, JournalChunk } from "../engine/state.ts";
import type { Entry } from "../protocol/journal.ts";
import type { Inspected } from "./selection.ts";

export interface JournalLine {
  readonly index: number;
  readonly entry: Entry;
  readonly atMs: number;
}

/** The journal as of the invocation's row, with its outcome as the last entry. It ends early if it expires meanwhile. */
export async function* listJournal(runtime: Inspected, invocation: Invocation): AsyncIterable<JournalLine[]> {
  const { id, chunkCount, tail, tailOffsetsMs, outcome, journalLength, createdAtMs, modifiedAtMs } = invocation;
  if (journalLength === 0) return;
  let index = 0;
  const numbered = ({ entries, offsetsMs }: JournalChunk): JournalLine[] =>
    entries.map((entry, place) => ({ index: index++, entry, atMs: createdAtMs + (offsetsMs[place] ?? 0) }));
  const partition = slotOfId(id) % runtime.partitionCount;
  for (let number = 0; number < chunkCount; number++) {
    const [chunk] = await runtime.tables.get(partition, "journalChunks", [seriesKey(id, number)]);
    if (chunk === undefined) return;
    yield numbered(chunk[1]);
  }
  const last = numbered({ entries: tail, offsetsMs: tailOffsetsMs });
  yield outcome === undefined
    ? last
    : [...last, { index, entry: { type: "output", result: outcome }, atMs: modifiedAtMs }];
}
