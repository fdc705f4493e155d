import type { ReactNode } from "react";
import { Link } from "wouter";
import { path, request, useLive, withQuery } from "../../api/request.ts";
import { useSession } from "../../api/session.ts";
import type { StateLine, StateValue } from "../../api/views.ts";
import { useWatch } from "../../api/watch.ts";
import { onSubmit } from "../../parts/form.tsx";
import { Badge, Loaded, Notice, Page } from "../../parts/page.tsx";
import { localTime, Time } from "../../parts/time.tsx";
import { linkTo, type ObjectAddress, useQueryString } from "../../shell/address.ts";
import { RecentInvocations } from "../invocations.tsx";
import { History } from "./history.tsx";
import { Values } from "./values.tsx";

export function ObjectPage(): ReactNode {
  const [query, change] = useQueryString();
  const { service = "", key = "", scope, at } = Object.fromEntries(query);
  const object: ObjectAddress = { service, key, scope };
  const { isLive } = useSession();
  const read = useLive(withQuery(path`/perdure/state/${service}`, { key, scope, at }), readState);
  const watched = useWatch(isLive && !at ? withQuery(path`/perdure/watch/${service}`, { key, scope }) : undefined);
  const timeForm = (
    <form className="row" onSubmit={onSubmit((text) => change({ at: new Date(text("at")).toISOString() }))}>
      <label className="row muted">
        As of
        <input key={at} name="at" type="datetime-local" step="0.001" required defaultValue={at && localTime(at)} />
      </label>
      <button type="submit">Show</button>
    </form>
  );
  return (
    <Page
      title={key || "(empty)"}
      parent={[service, linkTo.keys(service)]}
      badge={watched && <Badge tone="good">Watching</Badge>}
      about={scope && `In the scope ${scope}`}
      actions={timeForm}
    >
      {at && (
        <Notice tone="warning">
          <span>
            You are looking at the past: <Time at={at} />
          </span>
          <Link href={linkTo.object(object)}>Back to now</Link>
        </Notice>
      )}
      <Loaded query={read}>
        {(state) => (
          <Values key={JSON.stringify(object)} object={object} state={watched ?? state} isPast={Boolean(at)} />
        )}
      </Loaded>
      <History object={object} />
      <RecentInvocations filters={{ service, key, scope }} />
    </Page>
  );
}

async function readState(address: string, options: { signal?: AbortSignal }): Promise<readonly StateValue[]> {
  const line = await (await request(address, options)).text();
  return line ? (JSON.parse(line) as StateLine).state : [];
}
