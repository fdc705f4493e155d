/** Bugs that the simulation must catch. They are patched in from here, so the runtime has no switch for any. */
import { count } from "../../runtime/src/engine/counters.ts";
import type { PartitionCommand } from "../../runtime/src/engine/decide.ts";
import { Decision } from "../../runtime/src/engine/decision.ts";
import { counter } from "../../runtime/src/engine/keys.ts";
import type { PartitionState } from "../../runtime/src/engine/state.ts";
import { ActiveAttempt } from "../../runtime/src/invoker/active-attempt.ts";
import { Fenced, LogWriter } from "../../runtime/src/kafka/log-writer.ts";
import { FileLog } from "../../runtime/src/log/file-log.ts";
import { Answers } from "../../runtime/src/partition/answers.ts";
import { Checkpointer } from "../../runtime/src/partition/checkpointer.ts";
import { Committer } from "../../runtime/src/partition/committer.ts";
import { Owner } from "../../runtime/src/partition/owner.ts";
import { RowCache } from "../../runtime/src/partition/row-cache.ts";
import { TimerSchedule } from "../../runtime/src/timers/timer-schedule.ts";
import type { Invariant } from "./world.ts";

type Undo = () => void;

export interface PlantedBug {
  readonly caughtBy: Invariant;
  plant(): Undo;
}

// biome-ignore lint/suspicious/noExplicitAny: any method of any class may be patched
type Method = (...values: any[]) => any;

function patch<Target extends Record<Name, Method>, Name extends keyof Target>(
  { prototype }: { prototype: Target },
  name: Name,
  replacement: (original: Target[Name], self: Target, ...values: Parameters<Target[Name]>) => unknown,
): Undo {
  const original = prototype[name];
  prototype[name] = function (this: Target, ...values: Parameters<Target[Name]>) {
    return replacement(original.bind(this) as Target[Name], this, ...values);
  } as Target[Name];
  return () => {
    prototype[name] = original;
  };
}

function withoutWaitingForCommit(work: () => void): void {
  const undo = patch(Committer, "whenDurable", (_original, _self, onDurable) => onDurable());
  try {
    work();
  } finally {
    undo();
  }
}

type Delivery = PartitionCommand<"receive">;

function alterDeliveries(alter: (delivery: Delivery, state: PartitionState) => Delivery): Undo {
  return patch(Owner, "execute", (execute, _, state, command) =>
    execute(state, command.type === "receive" ? alter(command, state) : command),
  );
}

export const plantedBugs: Readonly<Record<string, PlantedBug>> = {
  "reply-before-commit": {
    caughtBy: "only what is durable is revealed",
    plant: () => patch(Answers, "onFinished", (answer, _, finished) => withoutWaitingForCommit(() => answer(finished))),
  },
  "step-before-commit": {
    caughtBy: "only what is durable is revealed",
    plant: () => patch(ActiveAttempt, "whenDurable", (_original, _self, callback) => callback()),
  },
  "no-fencing": {
    caughtBy: "only what is durable is revealed",
    plant: () =>
      patch(LogWriter, "append", (append, writer, batch) =>
        append(batch).catch((error) => (error instanceof Fenced ? writer.cursor.offset - 1 : Promise.reject(error))),
      ),
  },
  "no-dedup": {
    caughtBy: "exactly once",
    plant: () =>
      alterDeliveries((delivery, state) => ({ ...delivery, first: count(state, counter.received(delivery.from)) })),
  },
  "messages-reversed": {
    caughtBy: "sender order",
    plant: () => alterDeliveries((delivery) => ({ ...delivery, messages: delivery.messages.toReversed() })),
  },
  "no-append-before-answer": {
    caughtBy: "no stale answer",
    plant: () => patch(Owner, "confirmOwnership", () => {}),
  },
  "timer-early": {
    caughtBy: "no timer early",
    plant: () => patch(Decision, "setTimer", (setTimer, _, dueMs, timer) => setTimer(dueMs - 1, timer)),
  },
  "lock-not-held": {
    caughtBy: "one writer per key",
    plant: () => patch(Decision, "emit", (emit, _, event) => event.type !== "writerChanged" && emit(event)),
  },
  "checkpoint-ahead-of-log": {
    caughtBy: "replay equals live state",
    plant: () => patch(Checkpointer, "poke", (poke) => withoutWaitingForCommit(poke)),
  },
  "checkpoint-keeps-deleted-rows": {
    caughtBy: "replay equals live state",
    plant: () => patch(RowCache, "takeWrites", (takeWrites) => takeWrites().filter(([, value]) => value)),
  },
  "timers-not-reloaded": {
    caughtBy: "all finishes",
    plant() {
      let executing: Owner | undefined;
      const undoExecute = patch(Owner, "execute", (execute, owner, state, command) => {
        const outer = executing;
        executing = owner;
        try {
          return execute(state, command);
        } finally {
          executing = outer;
        }
      });
      const undoAdd = patch(TimerSchedule, "add", (add, _, key) => executing && add(key));
      return () => {
        undoAdd();
        undoExecute();
      };
    },
  },
  "log-not-synced": {
    caughtBy: "only what is durable is revealed",
    plant() {
      // The last batch stays in memory until the next one comes, as in a page cache.
      const held = new WeakMap<FileLog, { batch: Uint8Array; position: number }>();
      const undoAppend = patch(FileLog, "append", async (append, log, batch) => {
        const last = held.get(log);
        if (last === undefined) {
          const position = await append(batch);
          held.set(log, { batch: new Uint8Array(), position });
          return position;
        }
        if (last.batch.length > 0) await append(last.batch);
        held.set(log, { batch: Buffer.from(batch), position: last.position + 1 });
        return last.position + 1;
      });
      const undoRecover = patch(FileLog, "recover", (recover, log, after, onBatch) => {
        held.delete(log);
        return recover(after, onBatch);
      });
      return () => {
        undoRecover();
        undoAppend();
      };
    },
  },
};
