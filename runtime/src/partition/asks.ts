/** All that can be asked of a partition from outside its owner. Asks and answers are plain data, fit for a network. */
import type { Answer, CommandType, PartitionCommand } from "../engine/decide.ts";
import type { Finished } from "../engine/decision.ts";
import type { Horizon } from "../engine/evolve-history.ts";
import type { Admission } from "../engine/state.ts";
import type { TableName } from "../format/store-keys.ts";
import type { Awaiting } from "../protocol/journal.ts";
import { Refusal } from "../protocol/refusal.ts";

export type EncodedRow = readonly [key: string, value: Uint8Array];

interface Reads {
  /** Submits an invocation and waits for its end. A workflow that was submitted before gives "repeat". */
  call: [{ admission: Admission }, Finished | "repeat"];
  /** Waits for an invocation's end, or gives undefined at once if it does not exist. */
  attach: [{ id: string }, Finished | undefined];
  /** Those of the rows that exist. */
  rows: [{ table: TableName; keys: readonly string[] }, readonly EncodedRow[]];
  /** An object's row, with the partition's count of changes and the object's horizon at the same moment. */
  object: [{ object: string }, { row: Uint8Array | undefined; sequence: number; horizon: Horizon }];
  /** Waits until the object may have a change whose sequence is above `after`. */
  awaitChange: [{ object: string; after: number }, undefined];
  /** What a running invocation's attempt has said that it waits for, if it waits. */
  awaiting: [{ id: string }, Awaiting | undefined];
  /**
   * A page of rows from `from` up to `before`, or to the table's end, and whether more may follow. It is read from
   * the checkpoint, which `fresh` first brings up to date.
   */
  scan: [
    { table: TableName; from: string; before: string | undefined; fresh: boolean; rowsMax?: number },
    { rows: readonly EncodedRow[]; more: boolean },
  ];
}

export type AskType = CommandType | keyof Reads;

export type Ask<Type extends AskType = AskType> = Type extends CommandType
  ? PartitionCommand<Type>
  : Type extends keyof Reads
    ? Readonly<{ type: Type } & Reads[Type][0]>
    : never;

export type Reply<Type extends AskType> = Type extends CommandType
  ? Answer<Type>
  : Type extends keyof Reads
    ? Reads[Type][1]
    : never;

/**
 * Lets a caller that hangs up stop waiting; the invocation goes on. The callee sets `abandon`, and after a call
 * of it the promise may never settle. It stands in for an AbortSignal, which costs too much to make for each call.
 */
export interface Wait {
  abandon?: () => void;
}

/** Reaches a partition wherever it is. A reply rests on committed events only. */
export interface Partitions {
  ask<A extends Ask>(partition: number, ask: A, wait?: Wait): Promise<Reply<A["type"]>>;
}

/** The partition could not answer. Whether the ask took effect is unknown. */
export class Unavailable extends Refusal {
  constructor(message: string) {
    super(503, message);
  }
}

/** The ask reached no owner, so it took no effect. */
export class NotOwner extends Unavailable {}
