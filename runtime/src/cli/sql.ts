import { buffer } from "node:stream/consumers";
import { bodyOf, type PrintFlags, refusalOf, requestAdmin } from "./admin-client.ts";
import { readInput } from "./input.ts";
import { withProgress } from "./progress.ts";
import { formatTable } from "./table.ts";
import { note, say, type Terminal } from "./terminal.ts";
import { valueCell } from "./values.ts";

export async function sql(
  terminal: Terminal,
  argument: string | undefined,
  flags: PrintFlags & { file?: string },
): Promise<void> {
  const query = (await readInput(terminal, argument, flags.file))?.toString();
  if (!query?.trim())
    throw new Error("there is no query: give one as the argument, with --file, or with - on standard input");
  // Only Arrow names the columns that are null in every row.
  const accept = flags.json ? "application/json" : "application/vnd.apache.arrow.stream";
  const answer = requestAdmin(flags, "/query", { query }, { headers: { accept }, isPatient: true });
  const response = await withProgress(terminal, "The query is running", answer);
  if (response.statusCode !== 200 || !response.headers["content-type"]?.startsWith(accept)) {
    throw refusalOf(flags.adminUrl, response, await bodyOf(response));
  }
  const bytes = await buffer(response);
  if (flags.json) return say(terminal, bytes.toString());

  const { tableFromIPC, Type } = await import("@uwdata/flechette");
  const table = tableFromIPC(new Uint8Array(bytes), { useBigInt: true });
  const columns = table.schema.fields.map(({ type }, index) =>
    Array.from(table.getChildAt(index), (value) => {
      if (value === null) return "NULL";
      if (type.typeId === Type.Timestamp) return new Date(Number(value)).toISOString();
      if (type.typeId === Type.Duration) return `${Number(value) / 1000}s`;
      if (type.typeId === Type.LargeBinary) return valueCell(Buffer.from(value).toString("base64"));
      return type.typeId === Type.List ? `[${Array.from(value, String).join(", ")}]` : String(value);
    }),
  );
  const rows = Array.from({ length: table.numRows }, (_, row) => columns.map((column) => column[row]));
  terminal.out(formatTable(table.names.map(String), rows));
  note(terminal, `${rows.length} ${rows.length === 1 ? "row" : "rows"}`);
}
