import type { ReactNode } from "react";
import { useLocation } from "wouter";
import { path, request } from "../../api/request.ts";
import type { InvocationStatus, InvocationSummary } from "../../api/views.ts";
import { Confirm } from "../../parts/confirm.tsx";
import { nameOf } from "../../parts/invocation.tsx";

interface Operation {
  readonly label: string;
  readonly statuses: readonly InvocationStatus[];
  readonly effect: string;
  readonly isDangerous?: boolean;
}

const started = ["running", "suspended", "backingOff"] as const;
const unfinished = [...started, "paused", "queued", "scheduled"] as const;

const operations: Readonly<Record<string, Operation>> = {
  resume: { label: "Resume", statuses: ["paused", "backingOff"], effect: "An attempt starts now, from its journal." },
  pause: {
    label: "Pause",
    statuses: started,
    effect: "It makes no more attempts until you resume it, and keeps its lock.",
  },
  cancel: {
    label: "Cancel",
    statuses: unfinished,
    effect: "The handler gets an error where it waits, and can compensate for what it has done.",
    isDangerous: true,
  },
  kill: {
    label: "Kill",
    statuses: unfinished,
    effect: "It ends at once, with the calls that it waits for. No compensation runs, and nothing is undone.",
    isDangerous: true,
  },
  purge: {
    label: "Purge",
    statuses: ["finished"],
    effect:
      "Its journal and result are forgotten, and so is a workflow's state. The same request would then run again.",
    isDangerous: true,
  },
};

export function Operations({ of: { id, status, target } }: { of: InvocationSummary }): ReactNode {
  const [, navigate] = useLocation();
  async function perform(name: string): Promise<void> {
    await request(path`/invocations/${id}/${name}`, { method: "PATCH" });
    if (name === "purge") navigate("/invocations");
  }
  return Object.entries(operations)
    .filter(([, { statuses }]) => statuses.includes(status))
    .map(([name, { label, effect, isDangerous }]) => (
      <Confirm
        key={name}
        label={label}
        title={`${label} this invocation?`}
        confirmLabel={`${label} invocation`}
        isDangerous={isDangerous}
        act={() => perform(name)}
      >
        <code>{nameOf(target)}</code>
        <p>{effect}</p>
      </Confirm>
    ));
}
