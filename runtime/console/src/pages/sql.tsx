import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { request } from "../api/request.ts";
import { Field, onSubmit, submitOnControlEnter } from "../parts/form.tsx";
import { InvocationLink } from "../parts/invocation.tsx";
import { Card, Empty, Loaded, Page } from "../parts/page.tsx";
import { type Column, Table } from "../parts/table.tsx";
import { duration } from "../parts/time.tsx";
import { Text } from "../parts/value.tsx";
import { useQueryString } from "../shell/address.ts";

type Row = ReadonlyMap<string, unknown>;

const rowsShownMax = 1000;
const examples = {
  "Count by status":
    "SELECT target_service_name, status, count(*) AS count\nFROM sys_invocation\nGROUP BY ALL\nORDER BY ALL",
  Failing:
    "SELECT id, target, retry_count, last_failure\nFROM sys_invocation\nWHERE status IN ('backing-off', 'paused')",
  "Held locks": "SELECT * FROM sys_keyed_service_status",
  "State values": "SELECT service_name, service_key, key, value_utf8\nFROM state\nLIMIT 100",
};

export function SqlPage(): ReactNode {
  const [query, change] = useQueryString();
  const sql = query.get("query") ?? "";
  const result = useQuery({
    queryKey: ["sql", sql],
    queryFn: ({ signal }) => run(sql, signal),
    enabled: sql !== "",
    refetchOnWindowFocus: false,
    gcTime: 0,
  });
  const submit = onSubmit((text) => (text("sql") === sql ? result.refetch() : change({ query: text("sql") })));
  return (
    <Page title="SQL" about="One SELECT over invocations, journals and state. DESCRIBE lists a table's columns.">
      <form className="card padded stack" onSubmit={submit}>
        <Field label="Query">
          <textarea key={sql} name="sql" rows={6} required defaultValue={sql} onKeyDown={submitOnControlEnter} />
        </Field>
        <div className="row">
          <button type="submit" className="primary">
            Run
          </button>
          <kbd>Ctrl Enter</kbd>
          <span className="muted push">Examples</span>
          {Object.entries(examples).map(([name, example]) => (
            <button key={name} type="button" onClick={() => change({ query: example })}>
              {name}
            </button>
          ))}
        </div>
      </form>
      {sql !== "" && <Loaded query={result}>{(data) => <Result {...data} />}</Loaded>}
    </Page>
  );
}

async function run(query: string, signal: AbortSignal): Promise<{ rows: Row[]; tookMs: number }> {
  const startMs = performance.now();
  const text = await (await request("/query", { method: "POST", body: JSON.stringify({ query }), signal })).text();
  // A 64-bit integer keeps its digits.
  const exact = (_name: string, value: unknown, context?: { source?: string }): unknown =>
    Number.isInteger(value) && !Number.isSafeInteger(value) ? (context?.source ?? value) : value;
  const { rows } = JSON.parse(text, exact) as { rows: object[] };
  return { rows: rows.map((row) => new Map(Object.entries(row))), tookMs: performance.now() - startMs };
}

function Result({ rows, tookMs }: { rows: Row[]; tookMs: number }): ReactNode {
  const shown = rows.slice(0, rowsShownMax);
  const names = new Set(shown.flatMap((row) => [...row.keys()]));
  const columns = Array.from(names, (name): Column<Row> => [name, (row) => cell(row.get(name))]);
  const count = `${shown.length < rows.length ? `First ${shown.length} of ` : ""}${rows.length.toLocaleString()}`;
  const summary = `${count} ${rows.length === 1 ? "row" : "rows"} in ${duration(tookMs)}`;
  return (
    <Card title="Result" actions={<output className="muted">{summary}</output>}>
      <Table
        label="Rows"
        rows={shown}
        columns={columns}
        keyOf={(_, index) => index}
        empty={<Empty title="No rows" />}
      />
    </Card>
  );
}

function cell(value: unknown): ReactNode {
  if (value === undefined) return <span className="muted">null</span>;
  if (typeof value !== "string") return <Text text={JSON.stringify(value)} />;
  return /^inv_\w+$/.test(value) ? <InvocationLink id={value} /> : <Text text={value} />;
}
