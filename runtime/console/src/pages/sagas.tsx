import type { ReactNode } from "react";
import { Link } from "wouter";
import { path, request, useLive } from "../api/request.ts";
import type { DeadLetterView } from "../api/views.ts";
import { Confirm } from "../parts/confirm.tsx";
import { Empty, Loaded, Page } from "../parts/page.tsx";
import { type Column, Table } from "../parts/table.tsx";
import { Ago } from "../parts/time.tsx";

function retry({ id, can_retry }: DeadLetterView): ReactNode {
  if (!can_retry) return <span className="muted">Its invocation has ended</span>;
  const act = () => request(path`/perdure/sagas/${id}/retry`, { method: "POST" });
  return (
    <Confirm label="Retry" title="Run this undo again?" confirmLabel="Retry" act={act}>
      <p>It leaves this list when it succeeds.</p>
    </Confirm>
  );
}

function discard({ id }: DeadLetterView): ReactNode {
  const act = () => request(path`/perdure/sagas/${id}`, { method: "DELETE" });
  return (
    <Confirm label="Discard" title="Give this undo up?" confirmLabel="Discard" isDangerous act={act}>
      <p>It is not tried again, and what it was to undo stays done.</p>
    </Confirm>
  );
}

const columns: Column<DeadLetterView>[] = [
  ["Saga", ({ invocation_id, target }) => <Link href={path`/invocations/${invocation_id}`}>{target}</Link>],
  ["Undo", ({ undo }) => undo],
  ["Error", ({ error }) => error],
  ["Failed", ({ failed_at }) => <Ago at={failed_at} />, "tight"],
  ["Retry", retry, "tight"],
  ["Discard", discard, "tight"],
];

export function SagasPage(): ReactNode {
  const query = useLive<{ dead_letters: DeadLetterView[] }>("/perdure/sagas");
  const empty = <Empty title="No dead letters">An undo that keeps failing is listed here.</Empty>;
  return (
    <Page title="Sagas" about="Undos that keep failing.">
      <Loaded query={query}>
        {({ dead_letters }) => (
          <Table label="Dead letters" rows={dead_letters} columns={columns} keyOf={({ id }) => id} empty={empty} />
        )}
      </Loaded>
    </Page>
  );
}
