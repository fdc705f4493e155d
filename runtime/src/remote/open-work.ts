import { type Command, type Entry, isNotification, type Notification, type Outcome } from "../protocol/journal.ts";
import { WireError } from "../wire/wire-error.ts";

/** Follows an attempt's journal, to know what is still to be completed and to catch an SDK that mixes up its ids. */
export class OpenWork {
  commandCount = 0;
  /** A run is `running` until its result is proposed, and the proposal is kept if it asked for an ack. */
  readonly #completions = new Map<number, "running" | "proposed" | "outstanding" | "done" | Outcome>();
  #runningCount = 0;
  #outstandingCount = 0;
  #endsInWait = false;

  constructor(journal: readonly Entry[]) {
    for (const entry of journal) {
      if (isNotification(entry)) this.complete(entry);
      else this.#add(entry);
    }
  }

  get isRunning(): boolean {
    return this.#runningCount > 0;
  }

  /** A guess, as only the SDK knows. A wrong one costs no more than an early suspension. */
  get seemsToWait(): boolean {
    return this.#endsInWait && this.#outstandingCount > 0 && !this.isRunning;
  }

  record(command: Command): void {
    if ("idCompletionId" in command) this.#expectUnused(command.idCompletionId, command);
    if ("completionId" in command) this.#expectUnused(command.completionId, command);
    this.#add(command);
  }

  propose(completionId: number, result: Outcome, wantsAck: boolean): void {
    if (this.#completions.get(completionId) !== "running") {
      throw new WireError(`it proposed a result for completion ${completionId}, which is not a run that lacks one`);
    }
    this.#completions.set(completionId, wantsAck ? result : "proposed");
    this.#runningCount--;
    this.#endsInWait = false;
  }

  noteWait(): void {
    this.#endsInWait = true;
  }

  /** Tells whether an ack may stand for the notification: not if the engine has put a failure in the result's place. */
  complete(notification: Notification): boolean {
    if (notification.type === "signal") return false;
    const before = this.#completions.get(notification.completionId);
    this.#completions.set(notification.completionId, "done");
    if (before === "running") this.#runningCount--;
    if (before === "outstanding") this.#outstandingCount--;
    return notification.type === "completion" && before === notification.result;
  }

  #add(command: Command): void {
    this.commandCount++;
    this.#endsInWait = "completionId" in command && command.type !== "run";
    if ("idCompletionId" in command) this.#completions.set(command.idCompletionId, "done");
    if (!("completionId" in command)) return;
    this.#completions.set(command.completionId, command.type === "run" ? "running" : "outstanding");
    if (command.type === "run") this.#runningCount++;
    else this.#outstandingCount++;
  }

  #expectUnused(completionId: number, { type }: Command): void {
    if (this.#completions.has(completionId))
      throw new WireError(`its ${type} command reuses completion ${completionId}`);
  }
}
