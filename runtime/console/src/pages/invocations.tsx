import type { ReactNode } from "react";
import { Link, useLocation } from "wouter";
import { useServices } from "../api/catalog.ts";
import { type Parameters, useLive, withQuery } from "../api/request.ts";
import type { InvocationPage } from "../api/views.ts";
import { Field, onSubmit } from "../parts/form.tsx";
import { invocationColumns, statuses } from "../parts/invocation.tsx";
import { Card, Empty, Loaded, Page } from "../parts/page.tsx";
import { Pager, Table } from "../parts/table.tsx";
import { linkTo, useQueryString } from "../shell/address.ts";

const pageRows = 50;
const choices: (readonly [status: string | null, label: string])[] = [
  [null, "All"],
  ["unfinished", "Unfinished"],
  ...Object.entries(statuses).map(([status, [label]]) => [status, label] as const),
];

export function InvocationsPage(): ReactNode {
  const [query, change] = useQueryString();
  const [, navigate] = useLocation();
  const { service, handler, key, scope, status, cursor } = Object.fromEntries(query);
  const services = useServices().data?.services ?? [];
  const handlers = services.find(({ name }) => name === service)?.handlers ?? [];
  const isFiltered = Boolean(service || handler || key || scope || status);
  const filter = (changes: Parameters): void => change({ ...changes, cursor: null });
  const page = useLive<InvocationPage>(
    withQuery("/perdure/invocations", { service, handler, key, scope, status, cursor, limit: pageRows }),
  );
  const search = onSubmit((text) => {
    const id = text("key").trim();
    if (/^inv_\w{20,}$/.test(id)) navigate(linkTo.invocation(id));
    else filter({ key: text("key") || null });
  });
  return (
    <Page title="Invocations" about="Newest first. Finished ones are kept for their service's retention.">
      <form className="fields" onSubmit={search}>
        <Field label="Service">
          <select
            value={service ?? ""}
            onChange={({ target }) => filter({ service: target.value || null, handler: null })}
          >
            <Options all="All services" names={services.map(({ name }) => name)} chosen={service} />
          </select>
        </Field>
        <Field label="Handler">
          <select
            value={handler ?? ""}
            disabled={!service}
            onChange={({ target }) => filter({ handler: target.value || null })}
          >
            <Options all="All handlers" names={handlers.map(({ name }) => name)} chosen={handler} />
          </select>
        </Field>
        <Field label="Key or invocation id">
          <input key={key} name="key" defaultValue={key} />
        </Field>
        <button type="submit">Search</button>
        <button type="button" disabled={!isFiltered} onClick={() => navigate("/invocations")}>
          Clear filters
        </button>
      </form>
      <fieldset className="tabs" aria-label="Status">
        {choices.map(([value, label]) => (
          <button
            key={label}
            type="button"
            aria-pressed={value === (status ?? null)}
            onClick={() => filter({ status: value })}
          >
            {label}
          </button>
        ))}
      </fieldset>
      <Loaded query={page}>
        {({ invocations, next }) => (
          <>
            <Table
              label="Invocations"
              rows={invocations}
              columns={invocationColumns}
              keyOf={({ id }) => id}
              empty={<Nothing isFiltered={isFiltered} hasMore={next !== undefined} />}
            />
            <Pager name="cursor" next={next} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function Options({ all, names, chosen }: { all: string; names: string[]; chosen: string | undefined }): ReactNode {
  return [...new Set(["", ...names, chosen ?? ""])].sort().map((name) => (
    <option key={name} value={name}>
      {name || all}
    </option>
  ));
}

function Nothing({ isFiltered, hasMore }: { isFiltered: boolean; hasMore: boolean }): ReactNode {
  if (hasMore) return <Empty title="No match so far">The next page searches older invocations.</Empty>;
  if (isFiltered) return <Empty title="No invocation matches">Try fewer filters.</Empty>;
  return (
    <Empty title="No invocations yet">
      Call a handler of one of the <Link href="/services">services</Link>.
    </Empty>
  );
}

export function RecentInvocations({ filters }: { filters: Parameters }): ReactNode {
  const page = useLive<InvocationPage>(withQuery("/perdure/invocations", { ...filters, limit: 8 }));
  const empty = <Empty title="No recent invocations" />;
  return (
    <Card title="Recent invocations" actions={<Link href={linkTo.invocations(filters)}>See all</Link>}>
      <Loaded query={page}>
        {({ invocations }) => (
          <Table
            label="Invocations"
            rows={invocations}
            columns={invocationColumns}
            keyOf={({ id }) => id}
            empty={empty}
          />
        )}
      </Loaded>
    </Card>
  );
}
