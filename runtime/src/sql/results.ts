/** A query's result in the two forms of Restate's `/query`. */
import * as duckdb from "@duckdb/node-api";
import * as arrow from "@uwdata/flechette";
import type { Format } from "./messages.ts";

type Value = duckdb.DuckDBValue;

/** How the values of a DuckDB type, other than null, are written. */
interface Codec {
  readonly type: arrow.DataType;
  toArrow(value: never): unknown;
  toJson(value: never): string;
}

const { DuckDBTypeId: Id } = duckdb;

export function encodeResult(format: Format, names: string[], types: duckdb.DuckDBType[], rows: Value[][]): Uint8Array {
  const codecs = types.map(codecOf);
  if (format === "json") {
    return Buffer.from(`{"rows":[${rows.map((row) => jsonObject(names, codecs, row)).join(",")}]}`);
  }
  const columns = codecs.map((codec, index): [string, arrow.Column<unknown>] => {
    const values = rows.map((row) => arrowOf(codec, row[index]));
    return [names[index] ?? "", arrow.columnFromArray(values, codec.type)];
  });
  return arrow.tableToIPC(arrow.tableFromColumns(columns), { format: "stream" }) as Uint8Array;
}

/** Near enough to bound a result by. */
export function sizeOf(value: Value): number {
  if (typeof value === "string") return value.length + 8;
  if (value instanceof duckdb.DuckDBBlobValue) return value.bytes.length + 8;
  const isNested = typeof value === "object" && value !== null && ("items" in value || "entries" in value);
  return isNested ? String(value).length : 8;
}

function codecOf(type: duckdb.DuckDBType): Codec {
  switch (type.typeId) {
    case Id.BOOLEAN:
      return plain(arrow.bool());
    case Id.TINYINT:
    case Id.SMALLINT:
    case Id.INTEGER:
    case Id.BIGINT:
      return plain(arrow.int64());
    case Id.HUGEINT:
      return { ...plain(arrow.int64()), toArrow: fitInt64 };
    case Id.UTINYINT:
    case Id.USMALLINT:
    case Id.UINTEGER:
      return plain(arrow.uint32());
    case Id.UBIGINT:
      return plain(arrow.uint64());
    case Id.FLOAT:
    case Id.DOUBLE:
      return { ...plain(arrow.float64()), toJson: JSON.stringify };
    case Id.DECIMAL:
      return { ...plain(arrow.float64()), toArrow: (value: duckdb.DuckDBDecimalValue) => value.toDouble() };
    case Id.BLOB:
      return {
        type: arrow.largeBinary(),
        toArrow: ({ bytes }: duckdb.DuckDBBlobValue) => bytes,
        toJson: ({ bytes }: duckdb.DuckDBBlobValue) => `"${Buffer.from(bytes).toString("hex")}"`,
      };
    case Id.TIMESTAMP:
    case Id.TIMESTAMP_TZ: {
      const toArrow = ({ micros }: duckdb.DuckDBTimestampValue): number => Number(micros / 1000n);
      const toJson = (value: duckdb.DuckDBTimestampValue): string => JSON.stringify(new Date(toArrow(value)));
      return { type: arrow.timestamp(arrow.TimeUnit.MILLISECOND, "+00:00"), toArrow, toJson };
    }
    case Id.INTERVAL: {
      const toJson = (value: duckdb.DuckDBIntervalValue): string => {
        const ms = millisecondsOf(value);
        return `"${ms < 0 ? "-" : ""}PT${Math.abs(ms) / 1000}S"`;
      };
      return { type: arrow.duration(arrow.TimeUnit.MILLISECOND), toArrow: millisecondsOf, toJson };
    }
    case Id.LIST: {
      const item = codecOf(type.valueType);
      return {
        type: arrow.list(item.type),
        toArrow: ({ items }: duckdb.DuckDBListValue) => items.map((value) => arrowOf(item, value)),
        toJson: ({ items }: duckdb.DuckDBListValue) =>
          `[${items.map((value) => (value === null ? "null" : item.toJson(value as never))).join(",")}]`,
      };
    }
    default:
      return { type: arrow.largeUtf8(), toArrow: String, toJson: (value) => JSON.stringify(String(value)) };
  }
}

function plain(type: arrow.DataType): Codec {
  return { type, toArrow: (value) => value, toJson: String };
}

function fitInt64(value: bigint): bigint {
  if (BigInt.asIntN(64, value) === value) return value;
  throw new Error(`${value} does not fit in 64 bits: cast it to DOUBLE or VARCHAR`);
}

function millisecondsOf({ months, days, micros }: duckdb.DuckDBIntervalValue): number {
  return (months * 30 + days) * 86_400_000 + Number(micros / 1000n);
}

function arrowOf(codec: Codec, value: Value = null): unknown {
  return value === null ? null : codec.toArrow(value as never);
}

/** Nulls are left out, as Restate leaves them out. */
function jsonObject(names: string[], codecs: Codec[], row: Value[]): string {
  const fields = row.flatMap((value, index) =>
    value === null ? [] : [`${JSON.stringify(names[index])}:${codecs[index]?.toJson(value as never)}`],
  );
  return `{${fields.join(",")}}`;
}
