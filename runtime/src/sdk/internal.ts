/** The `internal` namespace: what libraries and hooks need, and handlers seldom do. */
import type { Context, InvocationId } from "./context-types.ts";
import type { RestatePromise } from "./restate-promise.ts";

export { isSuspendedError } from "./errors.ts";

/** Every context can be cast to this. */
export interface ContextInternal extends Context {
  /** False during replay. For logs and metrics only: a decision that rests on it will not replay. */
  isProcessing(): boolean;
  /** With `explicitCancellation`, resolves at the next cancellation. Without, it never does. */
  cancellation(): RestatePromise<void>;
  /** With `explicitCancellation`, cancels the calls made so far once it is awaited, and gives their ids. */
  cancelPreviousCalls(): RestatePromise<InvocationId[]>;
}
