import type { UseQueryResult } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link } from "wouter";

export type Tone = "good" | "bad" | "warning" | "active" | "waiting" | "neutral";

interface PageProps {
  readonly title: string;
  readonly parent?: readonly [label: string, href: string];
  readonly badge?: ReactNode;
  readonly about?: ReactNode;
  readonly actions?: ReactNode;
  readonly children: ReactNode;
}

export function Page({ title, parent, badge, about, actions, children }: PageProps): ReactNode {
  return (
    <div className="stack">
      <title>{`${title} · Perdure`}</title>
      <div className="page-head">
        <div>
          {parent && <Link href={parent[1]}>‹ {parent[0]}</Link>}
          <div className="row">
            <h1>{title}</h1>
            {badge}
          </div>
          {about && <div className="muted">{about}</div>}
        </div>
        <div className="row">{actions}</div>
      </div>
      {children}
    </div>
  );
}

export function Card(props: { title: string; actions?: ReactNode; padded?: boolean; children: ReactNode }): ReactNode {
  return (
    <section className="card" aria-label={props.title}>
      <div className="card-head">
        <h2>{props.title}</h2>
        <div className="row">{props.actions}</div>
      </div>
      <div className={props.padded ? "padded stack" : undefined}>{props.children}</div>
    </section>
  );
}

export function Badge({ tone = "neutral", children }: { tone?: Tone; children: ReactNode }): ReactNode {
  return <span className={`badge ${tone}`}>{children}</span>;
}

export function Notice({ tone, children }: { tone: Tone; children: ReactNode }): ReactNode {
  return (
    <div className={`notice ${tone}`} role={tone === "bad" ? "alert" : "status"}>
      {children}
    </div>
  );
}

export function Empty({ title, children }: { title: string; children?: ReactNode }): ReactNode {
  return (
    <div className="empty">
      <strong>{title}</strong>
      <p>{children}</p>
    </div>
  );
}

/** Facts without a value are left out. */
export function Facts({ facts }: { facts: Readonly<Record<string, ReactNode>> }): ReactNode {
  const known = Object.entries(facts).filter(([, value]) => value || value === 0);
  return (
    <dl className="card facts">
      {known.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

/** The loading and error states of a query. If a refresh fails, the last answer stays, marked as old. */
export function Loaded<Data>(props: { query: UseQueryResult<Data>; children: (data: Data) => ReactNode }): ReactNode {
  const { data, error, refetch } = props.query;
  return (
    <>
      {error && (
        <Notice tone="bad">
          <span>
            {error.message} {data !== undefined && "(Below is the last answer.)"}
          </span>
          <button type="button" onClick={() => refetch()}>
            Try again
          </button>
        </Notice>
      )}
      {data !== undefined ? props.children(data) : !error && <output className="loading" aria-label="Loading" />}
    </>
  );
}
