import type { ReactNode } from "react";
import { Link } from "wouter";
import { serviceKinds, useServices } from "../../api/catalog.ts";
import { path, useLive, withQuery } from "../../api/request.ts";
import type { ServiceView } from "../../api/views.ts";
import { Badge, Empty, Facts, Loaded, Page } from "../../parts/page.tsx";
import { type Column, Table } from "../../parts/table.tsx";
import { linkTo, useQueryString } from "../../shell/address.ts";
import { RecentInvocations } from "../invocations.tsx";
import { CallForm } from "./call-form.tsx";

const tones = { Service: "neutral", VirtualObject: "active", Workflow: "waiting" } as const;

const columns: Column<ServiceView>[] = [
  [
    "Service",
    ({ name }) => (
      <Link href={linkTo.service(name)}>
        <strong>{name}</strong>
      </Link>
    ),
    "tight",
  ],
  ["Kind", ({ ty }) => <Badge tone={tones[ty]}>{serviceKinds[ty]}</Badge>, "tight"],
  [
    "Handlers",
    ({ name, handlers }) => (
      <div className="row">
        {handlers.map((handler) => (
          <Link
            key={handler.name}
            className="chip"
            href={withQuery("/services/service", { name, handler: handler.name })}
          >
            {handler.name}
          </Link>
        ))}
      </div>
    ),
  ],
  ["Access", (service) => (service.public ? "Public" : "Private"), "tight"],
  ["Revision", ({ revision }) => revision, "number"],
];

export function ServicesPage(): ReactNode {
  const query = useServices();
  const empty = (
    <Empty title="No services yet">Start with “perdure serve services.ts”, or register a deployment.</Empty>
  );
  return (
    <Page title="Services" about="Choose a handler to call it.">
      <Loaded query={query}>
        {({ services }) => (
          <Table label="Services" rows={services} columns={columns} keyOf={({ name }) => name} empty={empty} />
        )}
      </Loaded>
    </Page>
  );
}

export function ServicePage(): ReactNode {
  const name = useQueryString()[0].get("name") ?? "";
  const query = useLive<ServiceView>(path`/services/${name || " "}`);
  const { data } = query;
  return (
    <Page
      title={name || "Service"}
      parent={["Services", "/services"]}
      badge={data && <Badge tone={tones[data.ty]}>{serviceKinds[data.ty]}</Badge>}
      about={data?.documentation}
      actions={data && data.ty !== "Service" && <Link href={linkTo.keys(name)}>Browse state</Link>}
    >
      <Loaded query={query}>
        {(service) => (
          <>
            <Facts facts={settingsOf(service)} />
            <CallForm key={name} service={service} />
            <RecentInvocations filters={{ service: name }} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function settingsOf(service: ServiceView): Record<string, ReactNode> {
  const { initial_interval, max_interval, max_attempts, on_max_attempts } = service.retry_policy;
  return {
    Access: service.public ? "Public" : "Private",
    Revision: <Link href="/deployments">{service.revision}</Link>,
    "Retry delay": `${initial_interval} to ${max_interval}`,
    Attempts: max_attempts ? `${max_attempts}, then ${on_max_attempts.toLowerCase()}` : "Unlimited",
    "Journal retention": service.journal_retention,
    "Idempotency retention": service.idempotency_retention,
    "History retention": service.history_retention,
    "Inactivity timeout": service.inactivity_timeout,
  };
}
