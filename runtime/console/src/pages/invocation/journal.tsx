import type { ReactNode } from "react";
import type { EntryView, InvocationDetail } from "../../api/views.ts";
import { InvocationLink } from "../../parts/invocation.tsx";
import { Badge, Card, Empty } from "../../parts/page.tsx";
import { type Column, Pager, Table } from "../../parts/table.tsx";
import { duration, localTime } from "../../parts/time.tsx";
import { Payload, Text } from "../../parts/value.tsx";

export function Journal({
  detail: { journal, waitingFor, createdAtMs, status },
}: {
  detail: InvocationDetail;
}): ReactNode {
  const awaited = new Set(waitingFor.map(({ index }) => index));
  const columns: Column<EntryView>[] = [
    ["#", ({ index }) => index, "number muted"],
    ["At", ({ atMs }) => atMs && <time title={localTime(atMs)}>+{duration(atMs - createdAtMs)}</time>, "number muted"],
    [
      "Entry",
      ({ index, text, answers, invocationId }) => (
        <div className={answers === undefined ? "entry" : "entry muted"}>
          {answers !== undefined && `↳ #${answers} `}
          {text} {invocationId && <InvocationLink id={invocationId} />}{" "}
          {awaited.has(index) && <Badge tone="waiting">Waiting</Badge>}
        </div>
      ),
    ],
    [
      "Data",
      ({ value, failure, headers }) => (
        <>
          {failure && <span className="failure">{`${failure.message} (${failure.code})`}</span>}
          {value && value.bytes > 0 && <Payload payload={value} />}
          {headers && headers.length > 0 && (
            <details className="value">
              <summary>Headers</summary>
              {headers.map(([name, text]) => (
                <div key={`${name}:${text}`}>
                  {name}: <Text text={text} />
                </div>
              ))}
            </details>
          )}
        </>
      ),
      "fill",
    ],
  ];
  const empty = <Empty title={status === "finished" ? "The journal is no longer kept" : "No entries yet"} />;
  return (
    <Card title="Journal" actions={<span className="muted">{journal.length.toLocaleString()} in all</span>}>
      <Table label="Entries" rows={journal.entries} columns={columns} keyOf={({ index }) => index} empty={empty} />
      <Pager name="from" next={journal.next} />
    </Card>
  );
}
