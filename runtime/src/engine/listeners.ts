import type { Result } from "../protocol/journal.ts";
import type { Decision } from "./decision.ts";
import type { Invocation, Listener } from "./state.ts";

export function listenerOf({ id, createdAtMs }: Invocation, of: Listener["of"], completionId: number): Listener {
  return { id, createdAtMs, of, completionId };
}

export function answer(decision: Decision, { id, createdAtMs, of, completionId }: Listener, result: Result): void {
  decision.post({ type: "notify", id, createdAtMs, notification: { type: "completion", of, completionId, result } });
}
