/** Whether there is room for more in a journal, an object's row or a queue. These checks change nothing. */
import { limits } from "../limits.ts";
import { type Entry, type Failure, failureCodes } from "../protocol/journal.ts";
import { tooLarge } from "./admission.ts";
import { promiseBytesWith, stateBytesWith } from "./evolve-object.ts";
import { entryBytes } from "./journal.ts";
import { objectKey } from "./keys.ts";
import type { Admission, Invocation, ObjectRow, Tables } from "./state.ts";

export function tooMany(what: string, count: number, countMax: number): Failure | undefined {
  if (count <= countMax) return undefined;
  return { code: failureCodes.tooLarge, message: `${what} would number ${count}, and the limit is ${countMax}` };
}

export function journalFault({ journalLength, journalBytes }: Invocation, entry: Entry): Failure | undefined {
  return (
    tooMany("the entries of the invocation's journal", journalLength + 1, limits.journalEntriesMax) ??
    tooLarge("the invocation's journal", journalBytes + entryBytes(entry), limits.journalBytesMax)
  );
}

export function stateFault(object: ObjectRow, key: string, value: Uint8Array): Failure | undefined {
  const { state, promiseBytes } = object;
  return (
    tooMany("the object's state keys", state.size + (state.has(key) ? 0 : 1), limits.stateKeysMax) ??
    tooLarge("the object's state", stateBytesWith(object, key, value) + promiseBytes, limits.stateBytesMax)
  );
}

/** For a wait on a promise, or its completion with a result of `bytes`. One that is complete takes no more room. */
export function promiseFault(object: ObjectRow, key: string, bytes: number): Failure | undefined {
  const promise = object.promises?.get(key);
  if (promise?.outcome !== undefined) return undefined;
  const rowBytes = object.stateBytes + promiseBytesWith(object, key, bytes);
  return (
    tooMany("the workflow's promises", (object.promises?.size ?? 0) + (promise ? 0 : 1), limits.promisesMax) ??
    tooLarge("the workflow's state, with its promises,", rowBytes, limits.stateBytesMax)
  );
}

/** The invocations that this one would find waiting for its key's lock. */
export function inboxLengthFor(tables: Tables, { kind, request }: Admission): number {
  if (kind !== "exclusive" && kind !== "workflow") return 0;
  return tables.objects.get(objectKey(request.target))?.inboxLength ?? 0;
}
