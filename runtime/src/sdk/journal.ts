import type { AttemptError, AttemptStart, RuntimeLink, SdkMessage } from "../protocol/attempt.ts";
import {
  type Awaiting,
  type Command,
  failureCodes,
  isFailure,
  isNotification,
  type Notification,
} from "../protocol/journal.ts";
import { toOptionalMs } from "./duration.ts";
import { codeOf, RetryableError } from "./errors.ts";
import { commandMismatch, matches, waitMismatch } from "./mismatch.ts";
import { Queue } from "./queue.ts";

export type Closing = Extract<SdkMessage, { type: "end" | "suspend" | "error" }>;

/** One attempt's place in the journal, and its only way to the runtime. Once closed, it sends nothing. */
export class Journal {
  readonly runtime: RuntimeLink;
  /** Notifications that the handler has not seen yet, recorded and live alike. */
  readonly notifications = new Queue<Notification>();
  closed = false;
  /** Told once how the attempt closed: with nothing, if it was aborted. */
  onClose: ((closing: Closing | undefined) => void) | undefined;
  /** Set once a step has begun under guardrails. It may refuse a command by throwing. */
  beforeRecord: ((command: Command) => void) | undefined;
  /** The index of the last command, counted from the input at 0. */
  commandIndex = 0;
  nextCompletionId = 1;
  /** Whether this attempt added an entry, which restarts the runtime's count of retries. */
  progressed = false;
  readonly #recorded = new Queue<Command>();
  readonly #onMismatch: AttemptError["behavior"];

  constructor(start: AttemptStart, runtime: RuntimeLink, onMismatch: AttemptError["behavior"]) {
    this.runtime = runtime;
    this.#onMismatch = onMismatch;
    for (const entry of start.journal) {
      if (isNotification(entry)) this.notifications.push(entry);
      else if (entry.type !== "input") this.#recorded.push(entry);
    }
    // The queues let go of entries as they are replayed, which this array would undo.
    if (start.journal.length > 1) start.journal.length = 1;
  }

  get replaying(): boolean {
    return this.#recorded.size > 0;
  }

  /** Whether an earlier attempt already gave a value as its output, which then stands. */
  get hasSucceeded(): boolean {
    const next = this.#recorded.peek();
    return next?.type === "output" && !isFailure(next.result);
  }

  /** Sends a new command, or checks a replayed one. Returns the command as the journal has it. */
  record<C extends Command>(command: C): C {
    if (this.closed) return command;
    this.beforeRecord?.(command);
    this.commandIndex++;
    const recorded = this.#recorded.take();
    if (recorded && !matches(recorded, command)) {
      this.#mismatch(this.commandIndex, recorded, commandMismatch(this.commandIndex, recorded, command));
      return command;
    }
    const standing = recorded ?? command;
    if ("completionId" in standing) this.nextCompletionId = standing.completionId + 1;
    else if (standing.type === "send") this.nextCompletionId = standing.idCompletionId + 1;
    if (!recorded) this.append(command);
    return standing as C;
  }

  append(message: SdkMessage): void {
    this.progressed = true;
    this.send(message);
  }

  send(message: SdkMessage): void {
    if (!this.closed) this.runtime.send(message);
  }

  close(closing?: Closing): void {
    if (this.closed) return;
    this.closed = true;
    if (closing) this.runtime.send(closing);
    this.onClose?.(closing);
  }

  /** Ends the attempt with an error that the runtime retries, unless `details` say otherwise. */
  fail(error: Error, details?: Partial<AttemptError>): void {
    const message = String(error.message).toWellFormed();
    const retryDelayMs = details?.retryDelayMs ?? retryAfterMs(error);
    this.close({
      type: "error",
      error: { code: codeOf(error), message, stack: error.stack, ...details, retryDelayMs },
    });
  }

  /** An earlier attempt got past this point without what the handler now waits for. */
  failStuckReplay(awaiting: Awaiting): void {
    const recorded = this.#recorded.peek();
    const index = this.commandIndex + 1;
    if (recorded) this.#mismatch(index, recorded, waitMismatch(index, recorded, awaiting));
  }

  #mismatch(index: number, { name, type }: Command, message: string): void {
    const code = failureCodes.journalMismatch;
    this.fail(new Error(message), { code, command: { index, name, type }, behavior: this.#onMismatch });
  }
}

export function retryAfterMs(error: Error): number | undefined {
  try {
    return error instanceof RetryableError ? toOptionalMs("retryAfter", error.retryAfter) : undefined;
  } catch {
    // The hint often comes from a header that failed to parse. The error itself matters more.
    return undefined;
  }
}
