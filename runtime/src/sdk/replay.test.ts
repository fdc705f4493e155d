import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { isNotification, type Notification } from "../protocol/journal.ts";
import { RestatePromise, serde, TerminalError, type WorkflowContext } from "./index.ts";
import { type Body, json, play, rest, type Scripted } from "./scripted.case.ts";

const { program } = fc.letrec((tie) => ({
  promise: fc.oneof(
    { maxDepth: 3 },
    fc.record({ op: fc.constantFrom("sleep", "run", "failingRun", "call", "signal") }),
    fc.record({
      op: fc.constantFrom("all", "race", "any", "allSettled"),
      parts: fc.array(tie("promise"), { minLength: 1, maxLength: 3 }),
    }),
    fc.record({ op: fc.constantFrom("orTimeout", "map"), part: tie("promise") }),
  ),
  statement: fc.oneof(
    { maxDepth: 3 },
    fc.record({ op: fc.constant("await"), promise: tie("promise") }),
    fc.record({ op: fc.constantFrom("count", "idle"), hops: fc.nat(12) }),
    fc.record({
      op: fc.constantFrom("all", "race"),
      branches: fc.array(tie("program"), { minLength: 2, maxLength: 3 }),
    }),
  ),
  program: fc.array(tie("statement"), { minLength: 1, maxLength: 4 }),
}));

/** Every observation goes into the journal, so any difference in order is a mismatch. */
function interpret(statements, executed: string[]): Body {
  return async (ctx: WorkflowContext) => {
    let made = 0;
    function build({ op, parts, part }) {
      const name = `${made++}`;
      if (parts) return RestatePromise[op](parts.map(build));
      if (op === "orTimeout") return build(part).orTimeout(1);
      if (op === "map") return build(part).map((value, failure) => ctx.set(name, [value, failure?.message]));
      if (op === "sleep") return ctx.sleep(1, name).map(() => name);
      if (op === "signal") return ctx.signal("s");
      if (op === "call")
        return ctx.genericCall({ service: "a", method: "b", parameter: json(name), outputSerde: serde.json });
      return ctx.run(name, () => {
        executed.push(name);
        return op === "run" ? name : Promise.reject(new TerminalError(name));
      });
    }
    async function perform(list) {
      for (const { op, promise, hops, branches } of list) {
        if (branches) await Promise[op](branches.map(perform));
        else if (promise) ctx.set("seen", await build(promise).catch((error) => error.message));
        else if (op === "count") ctx.set("count", ((await ctx.get<number>("count").catch(() => 0)) ?? 0) + 1);
        else for (let hop = 0; hop < hops; hop++) await null;
      }
    }
    await perform(statements);
    return made;
  };
}

/** Answers in a random order: inside `send`, alone, or in bursts; with signals and cancellations in between. */
async function runLive(body: Body, choices: Iterator<number>, partialState: boolean) {
  const choose = (count: number) => choices.next().value % count;
  const due: Notification[] = [];
  const answerOne = (runtime: Scripted) => runtime.notify(due.splice(choose(due.length), 1)[0]);
  const live = await play(body, {
    partialState,
    onMessage(message, runtime) {
      const { type, completionId } = message as { type: string; completionId: number };
      const done = (result) => due.push({ type: "completion", of: "call", completionId, result });
      if (type === "sleep" || type === "getLazyState") done(null);
      if (message.type === "proposeRun") done(message.result);
      if (message.type === "call") {
        due.push({ type: "invocationId", completionId: message.idCompletionId, invocationId: `inv_${completionId}` });
        done(choose(3) ? message.request.input : { code: 500, message: "callee" });
      }
      if (due.length > 0 && !["end", "output"].includes(type) && choose(3) === 0) answerOne(runtime);
    },
  });
  for (let round = 0; !live.types.includes("end"); round++) {
    expect(live.error).toBeUndefined();
    if (choose(12) === 0) live.signal(1);
    if (due.length === 0 || choose(6) === 0) live.signal("s", json(round));
    for (let burst = choose(4); burst >= 0 && due.length > 0; burst--) answerOne(live);
    await rest();
  }
  return live;
}

const commandsOf = ({ journal }: Scripted) => journal.filter((entry) => !isNotification(entry));

test("a replay from any point repeats the live run, however the notifications arrive", async () => {
  await fc.assert(
    fc.asyncProperty(
      program,
      fc.infiniteStream(fc.noBias(fc.nat())),
      fc.boolean(),
      fc.nat(),
      async (statements, choices, lazy, point) => {
        const live = await runLive(interpret(statements, []), choices, lazy);

        const executed = [];
        const whole = await play(interpret(statements, executed), { journal: live.journal, partialState: !lazy });
        expect(whole.error).toBeUndefined();
        expect([whole.types, executed]).toEqual([["end"], []]);

        const cut = 1 + (point % (live.journal.length - 1));
        const resumed = await play(interpret(statements, []), {
          journal: live.journal.slice(0, cut),
          partialState: lazy,
          onMessage() {},
        });
        for (const notification of live.journal.slice(cut).filter(isNotification)) {
          resumed.notify(notification);
          await rest();
        }
        expect(resumed.error).toBeUndefined();
        expect(commandsOf(resumed)).toEqual(commandsOf(live));
      },
    ),
    { numRuns: 400 },
  );
});

test("a journal of 100,000 steps is written and replayed", async () => {
  const body: Body = async (ctx) => {
    let sum = 0;
    for (let step = 0; step < 100_000; step++) sum += await ctx.run(() => 1);
    return sum;
  };
  const live = await play(body);
  const replayed = await play(body, { journal: live.journal.slice(0, -1) });
  expect([live.output, replayed.output]).toEqual([100_000, 100_000]);
});

describe("a mismatch", () => {
  async function mismatch(before: Body, after: Body, options = {}) {
    const replayed = await play(after, { journal: (await play(before)).journal, options });
    expect(replayed.types).toEqual(["error"]);
    expect(replayed.error.code).toBe(570);
    return replayed.error;
  }

  test("says what was recorded, what was found and the likely cause", async () => {
    const error = await mismatch(
      (ctx) => ctx.run("charge", () => 1),
      async (ctx) => ctx.set("status", "PAID"),
      { onJournalMismatchErrors: "pause" },
    );
    expect(error.message).toMatch(
      /command 1\.\n {2}Recorded: run "charge"\n {2}Found: setState \(key: "status", value: "PAID"\)\nEither/,
    );
    expect(error).toMatchObject({ behavior: "pause", command: { index: 1, type: "run", name: "charge" } });
  });

  test("shows the part of a long value that differs", async () => {
    const write =
      (end: string): Body =>
      async (ctx) =>
        ctx.set("k", "x".repeat(500) + end);
    expect((await mismatch(write("old"), write("new"))).message).toMatch(/…x+old.*\n.*…x+new/);
  });

  test("is found when the handler returns early, or waits for what never came", async () => {
    const before: Body = (ctx) => ctx.sleep(1);
    expect((await mismatch(before, async () => 1)).message).toContain("the handler ended with output");
    expect((await mismatch(before, (ctx) => ctx.signal("new"))).message).toContain('does not hold (signal "new")');
  });

  test("is not raised by times", async () => {
    const delayed =
      (delay: number): Body =>
      async (ctx) => {
        ctx.genericSend({ service: "a", method: "b", parameter: json(1), delay });
        await ctx.sleep(delay);
      };
    const replayed = await play(delayed(9), { journal: (await play(delayed(5))).journal });
    expect(replayed.sent.map(({ type }) => type)).toEqual(["awaiting"]);
  });
});
