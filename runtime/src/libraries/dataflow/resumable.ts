/**
 * Runs an operator's function up to its next unanswered `ask`, so that no lock is held while it waits. To go on, the
 * function is run again from its start, on the states and answers of its earlier rounds.
 */
import { TerminalError } from "../../sdk/index.ts";
import type { OperatorContext } from "./types.ts";

export interface Ask {
  readonly path: string;
  readonly request: unknown;
}

export type Answer = { readonly reply?: unknown } | { readonly refusal: string; readonly code: number };

export interface Round {
  /** As JSON, at the start of the round. */
  readonly state: string;
  readonly answers: readonly Answer[];
}

/** `state` is JSON. The function has ended, with `result`, if `asks` is empty. */
interface Stop {
  readonly state: string;
  readonly asks: readonly Ask[];
  readonly result?: unknown;
}

export const encode = (state: unknown): string => JSON.stringify(state) ?? "null";

export async function resume(
  work: (ctx: OperatorContext<unknown>) => unknown,
  key: string,
  rounds: readonly Round[],
  currentState: string,
): Promise<Stop> {
  const stateAt = (round: number): unknown => JSON.parse(rounds[round]?.state ?? currentState);
  const open: { ask: Ask; settle: (answer: Answer) => void }[] = [];
  let wake = (): void => {};
  const ctx: OperatorContext<unknown> = {
    key,
    state: stateAt(0),
    ask<Reply>({ path }: { path: string }, request: unknown): Promise<Reply> {
      const answered = new Promise<Reply>((resolve, reject) => {
        const settle = (answer: Answer): void =>
          "refusal" in answer
            ? reject(new TerminalError(answer.refusal, { errorCode: answer.code }))
            : resolve(answer.reply as Reply);
        // A copy, since the request may be a part of the state that changes before it is sent.
        open.push({ ask: { path, request: request === undefined ? request : JSON.parse(encode(request)) }, settle });
      });
      // The refusal of an ask that nobody awaits must not end the process.
      answered.catch(() => {});
      wake();
      return answered;
    },
  };

  let end = undefined as { result: unknown } | { error: unknown } | undefined;
  void (async () => {
    try {
      end = { result: await work(ctx) };
    } catch (error) {
      end = { error };
    }
    wake();
  })();

  for (let round = 0; ; round++) {
    if (!end && open.length === 0) await new Promise<void>((resolve) => (wake = resolve));
    // Lets every branch of the function reach its own ask, so that a round is the same each time that it runs.
    if (open.length > 0) await new Promise((resolve) => setImmediate(resolve));
    if (end && "error" in end) throw end.error;
    const answers = rounds[round]?.answers;
    if (!answers) return { state: encode(ctx.state), asks: open.map(({ ask }) => ask), result: end?.result };
    if (answers.length !== open.length) {
      throw new Error(
        `An operator's function made ${answers.length} asks at first and ${open.length} when it was run again: ` +
          "it is not deterministic, or its code has changed",
      );
    }
    ctx.state = stateAt(round + 1);
    for (const [index, { settle }] of open.splice(0).entries()) settle(answers[index] as Answer);
  }
}
