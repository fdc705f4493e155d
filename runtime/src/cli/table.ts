import { printable } from "../telemetry/printable.ts";

/** A column is padded to this width at most, so that one long cell does not push all rows off the screen. */
const paddedWidthMax = 48;

/** An absent cell shows as a dash. */
export type Cell = string | number | null | undefined;

/** Lays out rows in columns. Cells are users' text: they are escaped, and never cut. */
export function formatTable(header: readonly string[], rows: readonly (readonly Cell[])[]): string {
  const cells = [header, ...rows].map((row) => row.map((cell) => printable(String(cell ?? "-"))));
  const widths = header.map((_, column) =>
    cells.reduce((width, row) => Math.max(width, Math.min(row[column]?.length ?? 0, paddedWidthMax)), 0),
  );
  const last = header.length - 1;
  const lines = cells.map((row) =>
    row.map((cell, column) => (column === last ? cell : cell.padEnd(widths[column] ?? 0))),
  );
  return lines.map((line) => `${line.join("  ")}\n`).join("");
}
