import type { ReactNode } from "react";
import { Link } from "wouter";
import { useLive } from "../api/request.ts";
import type { DeploymentView } from "../api/views.ts";
import { Empty, Loaded, Page } from "../parts/page.tsx";
import { type Column, Table } from "../parts/table.tsx";
import { Ago } from "../parts/time.tsx";
import { linkTo } from "../shell/address.ts";

const columns: Column<DeploymentView>[] = [
  ["Deployment", ({ id }) => <code>{id}</code>, "tight"],
  ["Address", ({ uri }) => (uri.startsWith("in-process:") ? "In the runtime's process" : <code>{uri}</code>)],
  [
    "Services",
    ({ services }) => (
      <div className="row">
        {services.map(({ name, revision }) => (
          <Link key={name} className="chip" href={linkTo.service(name)}>
            {name} <span className="muted">r{revision}</span>
          </Link>
        ))}
      </div>
    ),
  ],
  ["SDK", ({ sdk_version }) => sdk_version],
  ["Registered", ({ created_at }) => <Ago at={created_at} />, "tight"],
];

export function DeploymentsPage(): ReactNode {
  const query = useLive<{ deployments: DeploymentView[] }>("/deployments");
  const empty = <Empty title="No deployments">Register an endpoint with POST /deployments.</Empty>;
  return (
    <Page title="Deployments" about="Where the services' code runs.">
      <Loaded query={query}>
        {({ deployments }) => (
          <Table label="Deployments" rows={deployments} columns={columns} keyOf={({ id }) => id} empty={empty} />
        )}
      </Loaded>
    </Page>
  );
}
