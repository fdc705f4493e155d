import { keyFault, tooLarge } from "../engine/admission.ts";
import { tooMany } from "../engine/capacity.ts";
import type { PartitionCommand } from "../engine/decide.ts";
import { type ObjectAddress, objectKey } from "../engine/keys.ts";
import type { StateEntries, Status, ValueEdit } from "../engine/state.ts";
import { limits } from "../limits.ts";
import type { Partitions } from "../partition/asks.ts";
import type { Placement } from "./placement.ts";
import { check, notFound, refuse } from "./refusals.ts";

type Steering = PartitionCommand<"cancel" | "kill" | "pause" | "resume" | "purge" | "purgeJournal">;

/**
 * What an operator can do. A method that gives a status gives the one from before the operation, and has done
 * nothing if the operation does not apply to that status.
 */
export class Operations {
  readonly #partitions: Partitions;
  readonly #placement: Placement;

  constructor(partitions: Partitions, placement: Placement) {
    this.#partitions = partitions;
    this.#placement = placement;
  }

  cancel(id: string): Promise<Status> {
    return this.#steer({ type: "cancel", id });
  }

  kill(id: string): Promise<Status> {
    return this.#steer({ type: "kill", id });
  }

  /** Applies to `running`, `backingOff` and `suspended`. */
  pause(id: string): Promise<Status> {
    return this.#steer({ type: "pause", id });
  }

  /** Applies to `paused`, `backingOff` and `suspended`. */
  resume(id: string, deploymentId?: string): Promise<Status> {
    return this.#steer({ type: "resume", id, deploymentId });
  }

  /** Applies to `finished`, like the next. */
  purge(id: string): Promise<Status> {
    return this.#steer({ type: "purge", id });
  }

  purgeJournal(id: string): Promise<Status> {
    return this.#steer({ type: "purgeJournal", id });
  }

  async restartAsNew(id: string, options: { from?: number; deploymentId?: string } = {}): Promise<string> {
    const { from = 0, deploymentId } = options;
    const restart = { type: "restartAsNew", id, from, deploymentId } as const;
    const newId = await this.#partitions.ask(this.#placement.ofId(id), restart);
    return typeof newId === "string" ? newId : refuse(newId);
  }

  /** Resolves once the change is durable. It takes effect after the writers that are ahead of it, or with
   * `expected` at once, and only on that state. */
  async replaceState(address: ObjectAddress, state: StateEntries, expected?: StateEntries): Promise<void> {
    check(keyFault("the key", address.key));
    check(tooMany("the object's state keys", state.length, limits.stateKeysMax));
    let bytes = 0;
    for (const [name, value] of state) {
      check(keyFault("the name of a value", name) ?? tooLarge(`'${name}'`, value.length, limits.payloadBytesMax));
      bytes += name.length + value.length;
    }
    check(tooLarge("the object's state", bytes, limits.stateBytesMax));
    const object = objectKey(address);
    const patch = { type: "replaceState", object, state, expected } as const;
    if (await this.#partitions.ask(this.#placement.ofObject(address), patch)) return;
    refuse({
      code: 409,
      message: "the state has changed, or a writer may still change it: try again, or send no version",
    });
  }

  /** Sets or clears one value, or with no `edit` clears all. Gives false if the change waits for writers ahead of it. */
  async editState(address: ObjectAddress, edit: ValueEdit | undefined): Promise<boolean> {
    check(keyFault("the key", address.key) ?? keyFault("the name of the value", edit?.name ?? ""));
    check(tooLarge("the value", edit?.value?.length ?? 0, limits.payloadBytesMax));
    const command = { type: "editState", object: objectKey(address), edit } as const;
    const applied = await this.#partitions.ask(this.#placement.ofObject(address), command);
    return typeof applied === "boolean" ? applied : refuse(applied);
  }

  async #steer(command: Steering): Promise<Status> {
    return (await this.#partitions.ask(this.#placement.ofId(command.id), command)) ?? notFound(command.id);
  }
}
