import type { Finished } from "../engine/decision.ts";
import type { PartitionState } from "../engine/state.ts";
import { encodeRow } from "../format/format.ts";
import { limits } from "../limits.ts";
import { type Ask, type EncodedRow, type Reply, Unavailable, type Wait } from "./asks.ts";
import type { Owner } from "./owner.ts";

interface Caller {
  resolve(reply: unknown): void;
  /** Tells the caller that the owner stopped first. */
  readonly lose: () => void;
}

/** Serves asks for an owner, holding each reply back until the events behind it are durable. */
export class Answers {
  readonly #owner: Owner;
  /** Who waits for which invocation's end. This is not stored: a caller that is cut off attaches again. */
  readonly #waiting = new Map<string, Caller[]>();

  constructor(owner: Owner) {
    this.#owner = owner;
  }

  ask(state: PartitionState, ask: Ask, wait?: Wait): Promise<unknown> {
    if (ask.type === "scan") return this.#scan(state, ask);
    return new Promise((resolve, reject) => {
      const caller = { resolve, lose: () => reject(lost(state)) };
      try {
        this.#serve(state, ask, caller, wait);
      } catch (error) {
        this.#owner.onFailure(error);
        caller.lose();
      }
    });
  }

  onFinished(finished: Finished): void {
    const callers = this.#waiting.get(finished.invocationId);
    if (callers === undefined) return;
    this.#waiting.delete(finished.invocationId);
    for (const caller of callers) this.#reply(caller, finished);
  }

  stop(): void {
    for (const callers of this.#waiting.values()) for (const caller of callers) caller.lose();
    this.#waiting.clear();
  }

  #serve(state: PartitionState, ask: Exclude<Ask, { type: "scan" }>, caller: Caller, wait?: Wait): void {
    const owner = this.#owner;
    switch (ask.type) {
      case "call": {
        const { admission } = ask;
        const { fresh, finished } = owner.execute(state, { type: "submit", admission });
        if (!fresh && admission.kind === "workflow") this.#reply(caller, "repeat");
        else if (finished) this.#reply(caller, finished);
        else this.#awaitEnd(state, admission.id, caller, wait);
        break;
      }
      case "attach": {
        const found = owner.execute(state, { type: "lookUp", id: ask.id });
        if (found === "unfinished") this.#awaitEnd(state, ask.id, caller, wait);
        else this.#reply(caller, found);
        break;
      }
      case "rows": {
        // Encoded now: by the time of the commit, the rows may hold later changes that are not yet durable.
        const rows = ask.keys.flatMap((key): EncodedRow[] => {
          const row = state[ask.table].get(key);
          return row === undefined ? [] : [[key, encodeRow(ask.table, row)]];
        });
        owner.checkpointer.poke();
        this.#reply(caller, rows);
        break;
      }
      default:
        this.#reply(caller, owner.execute(state, ask));
    }
  }

  #reply(caller: Caller, reply: unknown): void {
    this.#owner.committer.whenDurable(() => caller.resolve(reply), caller.lose);
  }

  #awaitEnd(state: PartitionState, id: string, caller: Caller, wait: Wait | undefined): void {
    if (!this.#owner.isServing) throw lost(state);
    const callers = this.#waiting.get(id);
    if (callers) callers.push(caller);
    else this.#waiting.set(id, [caller]);
    if (wait === undefined) return;
    wait.abandon = () => {
      const others = this.#waiting.get(id)?.filter((other) => other !== caller) ?? [];
      if (others.length > 0) this.#waiting.set(id, others);
      else this.#waiting.delete(id);
    };
  }

  async #scan(state: PartitionState, ask: Ask<"scan">): Promise<Reply<"scan">> {
    const rowsMax = Math.min(ask.rowsMax ?? limits.scanRowsMax, limits.scanRowsMax);
    const rows: EncodedRow[] = [];
    let bytes = 0;
    try {
      for await (const page of this.#owner.scan(state, ask)) {
        for (const row of page) {
          if (rows.length >= rowsMax || bytes >= limits.batchBytesMax) return { rows, more: true };
          rows.push(row);
          bytes += row[1].length;
        }
      }
    } catch (error) {
      throw this.#owner.isServing ? error : lost(state);
    }
    return { rows, more: false };
  }
}

function lost({ partition }: PartitionState): Unavailable {
  return new Unavailable(`partition ${partition} stopped before it could answer`);
}
