/** The built-in list of undos that keep failing. Each dead letter is one key. */
import {
  type Context,
  handlers,
  type InvocationPromise,
  type ObjectContext,
  type ObjectSharedContext,
  object,
  serde,
  TerminalError,
} from "../../sdk/index.ts";

/** An undo that is plain data, and so can be repeated after its saga has ended. The input travels as JSON. */
export interface UndoCall {
  readonly service: string;
  readonly handler: string;
  readonly key?: string;
  readonly input?: unknown;
}

export interface DeadLetter {
  readonly undo: string;
  readonly target: string;
  readonly invocationId: string;
  readonly error: string;
  readonly failedAtMs: number;
  /** A letter has either a call, or the awakeable on which its saga waits for a `Decision`. */
  readonly call?: UndoCall;
  readonly awakeableId?: string;
}

export type Decision = "retry" | "discard";
type State = { letter: DeadLetter };

export function callUndo(ctx: Context, { service, handler, key, input }: UndoCall): InvocationPromise<Uint8Array> {
  return ctx.genericCall({ service, method: handler, key, parameter: input, inputSerde: serde.json });
}

async function letterOf(ctx: ObjectSharedContext<State>): Promise<DeadLetter> {
  const letter = await ctx.get("letter");
  if (!letter) throw new TerminalError(`dead letter '${ctx.key}' not found`, { errorCode: 404 });
  return letter;
}

export const deadLetters = object({
  name: "perdure.sagas",
  handlers: {
    file: async (ctx: ObjectContext<State>, letter: DeadLetter): Promise<void> => ctx.set("letter", letter),

    /** False if the letter was discarded meanwhile. */
    update: async (ctx: ObjectContext<State>, change: Partial<DeadLetter>): Promise<boolean> => {
      const letter = await ctx.get("letter");
      if (letter) ctx.set("letter", { ...letter, ...change });
      return letter !== null;
    },

    remove: async (ctx: ObjectContext<State>): Promise<void> => ctx.clearAll(),

    discard: async (ctx: ObjectContext<State>): Promise<void> => {
      const { awakeableId } = await letterOf(ctx);
      if (awakeableId) ctx.resolveAwakeable<Decision>(awakeableId, "discard");
      ctx.clearAll();
    },

    /** Shared, so that a call that hangs does not stand in the way of a discard. */
    retry: handlers.object.shared(async (ctx: ObjectSharedContext<State>): Promise<void> => {
      const { awakeableId, call } = await letterOf(ctx);
      if (awakeableId) ctx.resolveAwakeable<Decision>(awakeableId, "retry");
      if (!call) return;
      const self = { service: "perdure.sagas", key: ctx.key, inputSerde: serde.json };
      try {
        await callUndo(ctx, call);
        ctx.genericSend({ ...self, method: "remove", parameter: undefined });
      } catch (error) {
        if (!(error instanceof TerminalError)) throw error;
        ctx.genericSend({
          ...self,
          method: "update",
          parameter: { error: error.message, failedAtMs: await ctx.date.now() },
        });
      }
    }),
  },
  options: { ingressPrivate: true, journalRetention: 0 },
});
