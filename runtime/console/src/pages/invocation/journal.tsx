import { type ReactNode, useState } from "react";
import type { EntryView, InvocationDetail } from "../../api/views.ts";
import { InvocationLink } from "../../parts/invocation.tsx";
import { Badge, Card, Empty } from "../../parts/page.tsx";
import { type Column, Pager, Table } from "../../parts/table.tsx";
import { duration, localTime } from "../../parts/time.tsx";
import { Payload, Text } from "../../parts/value.tsx";

/** An answer shares its command's row, unless that is on another page or every entry is asked for. */
export function Journal({ detail }: { detail: InvocationDetail }): ReactNode {
  const { journal, waitingFor, createdAtMs, status } = detail;
  const [showsAll, setShowsAll] = useState(false);
  const awaited = new Set(waitingFor.map(({ index }) => index));
  const firstIndex = journal.entries[0]?.index ?? 0;
  const isJoined = ({ answers }: EntryView): boolean => !showsAll && answers !== undefined && answers >= firstIndex;
  const answersTo = Map.groupBy(journal.entries.filter(isJoined), ({ answers }) => answers);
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
      (entry) => (
        <>
          <Data entry={entry} />
          {answersTo.get(entry.index)?.map((answer) => (
            <div key={answer.index} className="returned">
              <Data entry={answer} />
            </div>
          ))}
        </>
      ),
      "fill",
    ],
    [
      "Took",
      ({ index, atMs }) => {
        const endMs = answersTo.get(index)?.at(-1)?.atMs;
        return atMs && endMs && !awaited.has(index) && duration(endMs - atMs);
      },
      "number muted",
    ],
  ];
  const toggle = (
    <label className="row muted">
      <input type="checkbox" checked={showsAll} onChange={() => setShowsAll(!showsAll)} />
      Answers in their own rows
    </label>
  );
  const rows = journal.entries.filter((entry) => !isJoined(entry));
  const empty = <Empty title={status === "finished" ? "The journal is no longer kept" : "No entries yet"} />;
  return (
    <Card title="Journal" actions={toggle}>
      <Table label="Entries" rows={rows} columns={columns} keyOf={({ index }) => index} empty={empty} />
      <Pager name="from" next={journal.next} />
    </Card>
  );
}

function Data({ entry: { value, failure, headers = [] } }: { entry: EntryView }): ReactNode {
  return (
    <>
      {failure && <span className="failure">{`${failure.message} (${failure.code})`}</span>}
      {value && value.bytes > 0 && <Payload payload={value} />}
      {headers.length > 0 && (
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
  );
}
