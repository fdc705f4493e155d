import type { ReactNode } from "react";
import { Link } from "wouter";
import type { InvocationStatus, InvocationSummary, TargetView } from "../api/views.ts";
import { linkTo } from "../shell/address.ts";
import { Badge, type Tone } from "./page.tsx";
import type { Column } from "./table.tsx";
import { Ago, duration, useNowMs } from "./time.tsx";

export const statuses = {
  running: ["Running", "active"],
  suspended: ["Suspended", "waiting"],
  backingOff: ["Retrying", "warning"],
  paused: ["Paused", "warning"],
  queued: ["Queued", "neutral"],
  scheduled: ["Scheduled", "neutral"],
  succeeded: ["Succeeded", "good"],
  failed: ["Failed", "bad"],
} as const;

export function lookOf(status: InvocationStatus, failure: unknown): readonly [label: string, tone: Tone] {
  return statuses[status === "finished" ? (failure ? "failed" : "succeeded") : status];
}

export function Status({ of: { status, failure } }: { of: InvocationSummary }): ReactNode {
  const [label, tone] = lookOf(status, failure);
  return <Badge tone={tone}>{label}</Badge>;
}

export const nameOf = ({ service, key, handler }: TargetView): string =>
  key === "" ? `${service}/${handler}` : `${service}/${key}/${handler}`;

export function InvocationLink({ id }: { id: string }): ReactNode {
  return (
    <Link href={linkTo.invocation(id)} title={id}>
      <code>inv_…{id.slice(-8)}</code>
    </Link>
  );
}

export function Elapsed({ of }: { of: InvocationSummary }): ReactNode {
  const nowMs = useNowMs();
  return of.startedAtMs === undefined ? "–" : duration((of.finishedAtMs ?? nowMs) - of.startedAtMs);
}

export const invocationColumns: Column<InvocationSummary>[] = [
  ["Status", (one) => <Status of={one} />, "tight"],
  [
    "Handler",
    ({ id, target, failure }) => (
      <>
        <Link className="clipped" href={linkTo.invocation(id)} title={nameOf(target)}>
          {target.service}/<strong>{target.handler}</strong>
        </Link>
        {failure && <div className="failure clipped">{failure.message}</div>}
      </>
    ),
    "fill",
  ],
  [
    "Key",
    ({ target }) => (
      <code className="clipped key" title={target.key}>
        {target.key}
      </code>
    ),
  ],
  ["Called by", ({ source }) => (source.by === "invocation" ? source.target.service : source.by), "tight muted"],
  ["Created", ({ createdAtMs }) => <Ago at={createdAtMs} />, "number"],
  ["Duration", (one) => <Elapsed of={one} />, "number"],
];
