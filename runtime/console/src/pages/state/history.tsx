import type { ReactNode } from "react";
import { Link } from "wouter";
import { path, useLive, withQuery } from "../../api/request.ts";
import type { ChangeView, HistoryPage } from "../../api/views.ts";
import { Badge, Card, Empty, Loaded } from "../../parts/page.tsx";
import { type Column, Pager, Table } from "../../parts/table.tsx";
import { duration, Time } from "../../parts/time.tsx";
import { Bytes } from "../../parts/value.tsx";
import { linkTo, type ObjectAddress, useQueryString } from "../../shell/address.ts";

export function History({ object }: { object: ObjectAddress }): ReactNode {
  const { service, key, scope } = object;
  const cursor = useQueryString()[0].get("cursor");
  const query = useLive<HistoryPage>(withQuery(path`/perdure/history/${service}`, { key, scope, cursor, limit: 20 }));
  const retentionMs = query.data?.retentionMs ?? 0;
  const columns: Column<ChangeView>[] = [
    [
      "Time",
      ({ atMs }) => (
        <Link href={linkTo.object(object, new Date(atMs).toISOString())} title="Show the state as of this time">
          <Time at={atMs} />
        </Link>
      ),
      "tight",
    ],
    [
      "Name",
      ({ name }) => (
        <code className="clipped key" title={name}>
          {name}
        </code>
      ),
      "tight",
    ],
    ["New value", ({ base64 }) => (base64 === null ? <Badge>Cleared</Badge> : <Bytes base64={base64} />), "fill all"],
    [
      "Changed by",
      (one) =>
        one.by === "invocation" ? <Link href={linkTo.invocation(one.invocationId)}>{one.handler}</Link> : one.by,
      "tight",
    ],
  ];
  const empty =
    retentionMs > 0 ? (
      <Empty title="No changes within the retention" />
    ) : (
      <Empty title="This service keeps no history">Its setting history_retention turns it on.</Empty>
    );
  return (
    <Card title="History" actions={retentionMs > 0 && <span className="muted">Kept for {duration(retentionMs)}</span>}>
      <Loaded query={query}>
        {({ changes, next }) => (
          <>
            <Table
              label="Changes"
              rows={changes}
              columns={columns}
              keyOf={(one) => `${one.sequence} ${one.name}`}
              empty={empty}
            />
            <Pager name="cursor" next={next} />
          </>
        )}
      </Loaded>
    </Card>
  );
}
