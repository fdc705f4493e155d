import type { ReactNode } from "react";
import { Link, useParams } from "wouter";
import { path, useLive, withQuery } from "../../api/request.ts";
import type { InvocationDetail, SourceView, WaitView } from "../../api/views.ts";
import { Elapsed, InvocationLink, nameOf, Status } from "../../parts/invocation.tsx";
import { Card, Facts, Loaded, Notice, Page } from "../../parts/page.tsx";
import { Ago, Time } from "../../parts/time.tsx";
import { Payload } from "../../parts/value.tsx";
import { linkTo, useQueryString } from "../../shell/address.ts";
import { Journal } from "./journal.tsx";
import { Operations } from "./operations.tsx";
import { Waterfall } from "./waterfall.tsx";

export function InvocationPage(): ReactNode {
  const { id = "" } = useParams();
  const from = useQueryString()[0].get("from");
  const query = useLive<InvocationDetail>(withQuery(path`/perdure/invocations/${id}`, { from }));
  const { data } = query;
  return (
    <Page
      title={data ? `${data.target.service}/${data.target.handler}` : "Invocation"}
      parent={["Invocations", "/invocations"]}
      badge={data && <Status of={data} />}
      about={<code className="whole">{id}</code>}
      actions={data && <Operations of={data} />}
    >
      <Loaded query={query}>{(detail) => <Detail detail={detail} />}</Loaded>
    </Page>
  );
}

function Detail({ detail }: { detail: InvocationDetail }): ReactNode {
  const { target, waitingFor, outcome } = detail;
  const facts = {
    Service: <Link href={linkTo.service(target.service)}>{target.service}</Link>,
    Key: detail.kind !== "service" && <Link href={linkTo.object(target)}>{target.key || "(empty)"}</Link>,
    Scope: target.scope,
    "Called by": <Source source={detail.source} />,
    Created: <Time at={detail.createdAtMs} />,
    Duration: <Elapsed of={detail} />,
    "Idempotency key": detail.idempotencyKey,
    Cancellation: detail.cancelled && "Requested",
    Expires: detail.expiresAtMs && <Ago at={detail.expiresAtMs} />,
  };
  return (
    <>
      <Facts facts={facts} />
      <LastError detail={detail} />
      {outcome?.ok === false && (
        <Notice tone="bad">
          <div>
            <h2>Failed with code {outcome.failure.code}</h2>
            <pre>{outcome.failure.message}</pre>
          </div>
        </Notice>
      )}
      {waitingFor.length > 0 && (
        <section className="notice waiting" aria-label="Waiting for">
          <div>
            <h2>Waiting for</h2>
            <ul>
              {waitingFor.map((wait) => (
                <Wait key={`${wait.index} ${wait.text}`} wait={wait} />
              ))}
            </ul>
          </div>
        </section>
      )}
      <Waterfall id={detail.id} />
      {outcome?.ok && outcome.value.bytes > 0 && (
        <Card title="Result" padded>
          <Payload payload={outcome.value} />
        </Card>
      )}
      <Journal detail={detail} />
    </>
  );
}

function Source({ source }: { source: SourceView }): ReactNode {
  if (source.by === "ingress") return "Ingress";
  if (source.by === "invocation") return <Link href={linkTo.invocation(source.id)}>{nameOf(source.target)}</Link>;
  if (source.by === "subscription") return <Link href={linkTo.subscription(source.id)}>A subscription</Link>;
  return <Link href={linkTo.invocation(source.id)}>A restart</Link>;
}

function LastError({ detail: { lastError, failedAttempts, outcome } }: { detail: InvocationDetail }): ReactNode {
  if (!lastError || outcome) return null;
  const { message, code, stack, command, sinceMs } = lastError;
  return (
    <section className="notice bad" aria-label="Last error">
      <div>
        <h2>Last error</h2>
        <pre>{message}</pre>
        <p className="muted">
          Code {code}
          {command?.name && ` in “${command.name}”`} · {failedAttempts} failed{" "}
          {failedAttempts === 1 ? "attempt" : "attempts"}, starting <Ago at={sinceMs} />
        </p>
        {stack && (
          <details>
            <summary>Stack trace</summary>
            <pre>{stack}</pre>
          </details>
        )}
      </div>
    </section>
  );
}

function Wait({ wait }: { wait: WaitView }): ReactNode {
  const otherId = "invocationId" in wait ? wait.invocationId : "holderId" in wait ? wait.holderId : undefined;
  return (
    <li>
      {wait.text} {otherId && <InvocationLink id={otherId} />}
      {wait.sinceMs !== undefined && (
        <span className="muted">
          {" · "}began <Ago at={wait.sinceMs} />
        </span>
      )}
      {"untilMs" in wait && (
        <span className="muted">
          {" · "}due <Ago at={wait.untilMs} />
        </span>
      )}
    </li>
  );
}
