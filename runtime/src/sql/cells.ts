import { type DuckDBAppender, intervalValue, LIST, timestampTZValue, UINTEGER, VARCHAR } from "@duckdb/node-api";

export const sqlTypes = {
  text: "VARCHAR",
  bytes: "BLOB",
  boolean: "BOOLEAN",
  uint32: "UINTEGER",
  uint64: "UBIGINT",
  time: "TIMESTAMPTZ",
  duration: "INTERVAL",
  texts: "VARCHAR[]",
  uint32s: "UINTEGER[]",
} as const;

export type CellType = keyof typeof sqlTypes;

/** Times and durations are in milliseconds. */
export interface Cells {
  text: string;
  bytes: Uint8Array;
  boolean: boolean;
  uint32: number;
  uint64: number;
  time: number;
  duration: number;
  texts: readonly string[];
  uint32s: readonly number[];
}

/** The last moment that a `Date` can hold. A sleep or a retention may be longer. */
const millisecondsMax = 8.64e15;

function microseconds(milliseconds: number): bigint {
  return BigInt(Math.round(Math.min(milliseconds, millisecondsMax))) * 1000n;
}

const appenders: { [Type in CellType]: (appender: DuckDBAppender, value: Cells[Type]) => void } = {
  text: (appender, value) => appender.appendVarchar(value),
  bytes: (appender, value) => appender.appendBlob(value),
  boolean: (appender, value) => appender.appendBoolean(value),
  uint32: (appender, value) => appender.appendUInteger(value),
  uint64: (appender, value) => appender.appendUBigInt(BigInt(value)),
  time: (appender, value) => appender.appendTimestampTZ(timestampTZValue(microseconds(value))),
  duration: (appender, value) => appender.appendInterval(intervalValue(0, 0, microseconds(value))),
  texts: (appender, value) => appender.appendList(value, LIST(VARCHAR)),
  uint32s: (appender, value) => appender.appendList(value, LIST(UINTEGER)),
};

export function appendCell(appender: DuckDBAppender, type: CellType, value: unknown): void {
  if (value === undefined) appender.appendNull();
  else appenders[type](appender, value as never);
}
