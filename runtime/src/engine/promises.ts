/** A workflow's durable promises: each is completed once, by any of its handlers. */
import { type Command, failureCodes, type Result } from "../protocol/journal.ts";
import type { Decision } from "./decision.ts";
import { objectKey } from "./keys.ts";
import { answer, listenerOf } from "./listeners.ts";
import { notify } from "./notifications.ts";
import type { Invocation } from "./state.ts";

type PromiseCommand = Extract<Command, { type: "getPromise" | "peekPromise" | "completePromise" }>;

const dayMs = 86_400_000;

export function applyPromiseCommand(decision: Decision, invocation: Invocation, command: PromiseCommand): void {
  const { key, completionId } = command;
  const object = objectKey(invocation.target);
  const promises = decision.state.objects.get(object)?.promises;
  const { outcome, listeners = [] } = promises?.get(key) ?? {};
  const complete = (result: Result): void =>
    notify(decision, invocation, { type: "completion", of: command.type, completionId, result });

  if (command.type !== "completePromise") {
    if (outcome !== undefined || command.type === "peekPromise") complete(outcome ?? null);
    else
      decision.emit({
        type: "promiseAwaited",
        object,
        key,
        listener: listenerOf(invocation, "getPromise", completionId),
      });
  } else if (outcome !== undefined) {
    complete({ code: failureCodes.conflict, message: "promise was already completed" });
  } else {
    decision.emit({ type: "promiseCompleted", object, key, outcome: command.result });
    for (const listener of listeners) answer(decision, listener, command.result);
    complete(null);
  }
  if (promises === undefined && command.type !== "peekPromise") expireUnlessRun(decision, invocation, object);
}

/** Promises go when their workflow's `run` does. Those of a workflow that never runs need a timer of their own. */
function expireUnlessRun(decision: Decision, { kind, target }: Invocation, object: string): void {
  if (kind === "workflow") return;
  const { ids, deployed } = decision.environment;
  const runId = ids.forRef({ by: "workflow", ...target }, true);
  if (decision.state.invocations.get(runId) !== undefined) return;
  // A workflow that keeps nothing after its end must still find the promises that came before its start.
  const retentionMs = deployed.handler(target.service, "run")?.workflowRetentionMs || dayMs;
  decision.setTimer(decision.nowMs + retentionMs, { type: "expirePromises", object, runId });
}
