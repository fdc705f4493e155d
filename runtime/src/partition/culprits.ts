import type { Event } from "../engine/events.ts";
import { type Batch, encodeBatch } from "../format/format.ts";
import type { Dispatch } from "../invoker/invoker.ts";
import { failureCodes } from "../protocol/journal.ts";

/**
 * The invocations that made an owner fail, by giving it what it could not decide or store. They would do the same to
 * the next owner, which therefore pauses them.
 */
export class Culprits {
  readonly #causes = new Map<string, string>();

  /** The errors of a store or a log are nobody's fault, and are never of these classes. */
  blame(id: string, error: unknown): void {
    if (error instanceof TypeError || error instanceof RangeError) this.#causes.set(id, error.message);
  }

  blameUnencodable(batch: Batch): void {
    for (const event of batch.flatMap(([, events]): readonly Event[] => events)) {
      try {
        encodeBatch([[0, [event]]]);
      } catch (error) {
        if ("id" in event) this.blame(event.id, error);
      }
    }
  }

  /** A culprit is forgiven once its pause is durable, so that it can be resumed. */
  pausing(dispatch: Dispatch, whenDurable: (callback: () => void) => void): Dispatch {
    if (this.#causes.size === 0) return dispatch;
    return {
      ...dispatch,
      route: (invocation) => {
        const route = dispatch.route(invocation);
        const cause = this.#causes.get(invocation.id);
        if (cause === undefined || "error" in route) return route;
        queueMicrotask(() => whenDurable(() => this.#causes.delete(invocation.id)));
        const message = `the handler gave the runtime a value that it cannot store, such as one of a wrong type: ${cause}`;
        return { error: { code: failureCodes.internal, message, behavior: "pause" }, policy: route.handler.retry };
      },
    };
  }
}
