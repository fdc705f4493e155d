/** A keyed operator: an object whose lock is held only while a function runs, and never while one waits. */
import {
  type Context,
  handlers,
  type ObjectContext,
  type ObjectSharedContext,
  object,
  RestatePromise,
  service,
  type TerminalError,
} from "../../sdk/index.ts";
import {
  type Address,
  call,
  type Definition,
  type Events,
  neverSkipping,
  privateOptions,
  publicOptions,
  refusing,
  toEvents,
  toKey,
} from "./plumbing.ts";
import { type Answer, type Ask, encode, type Round, resume } from "./resumable.ts";
import type { OperatorContext, Processor, Replier } from "./types.ts";

export type AnyProcessor = Processor<unknown, unknown, unknown>;
export type AnyReplier = Replier<unknown, unknown, unknown>;

export interface Operator {
  /** `{application}.{name}` */
  readonly name: string;
  readonly functions: Pick<AnyProcessor, "initial"> & Partial<AnyProcessor & AnyReplier>;
  readonly mayAsk: (path: string) => boolean;
}

type Task = { readonly run: "onEvent" | "onAtomEnd" | "onRequest"; readonly input?: unknown };

/** The results of the tasks that have ended, and what the next one waits for. */
interface Progress {
  readonly results: { readonly value?: unknown }[];
  readonly waiting?: { readonly state: string; readonly asks: readonly Ask[] };
}

/** `rounds` are those that the first task has behind it. */
type Work = { readonly tasks: readonly Task[]; readonly rounds: readonly Round[] };

const keyed = (name: string, key: string): Address => ({ service: `${name}.keys`, key });

/** `/shop/portals/stock` is served by `shop.stock`. */
export const serviceAt = (path: string): string => path.slice(1).replace("/portals/", ".");

async function step(ctx: ObjectContext, operator: Operator, { tasks, rounds }: Work): Promise<Progress> {
  const { name, functions, mayAsk } = operator;
  const initial = encode(functions.initial());
  const stored = await ctx.get<{ value: unknown }>("state");
  const before = stored ? encode(stored.value) : initial;
  const results: Progress["results"] = [];
  let waiting: Progress["waiting"];
  let state = before;
  for (const [index, { run, input }] of tasks.entries()) {
    const work = (own: OperatorContext<unknown>): unknown => functions[run]?.(own, input);
    const stop = await resume(work, ctx.key, index === 0 ? rounds : [], state);
    const stranger = stop.asks.find(({ path }) => !mayAsk(path));
    if (stranger) throw new Error(`${name} asks ${stranger.path}, which its application has not passed to connect()`);
    if (stop.asks.length > 0) waiting = { state, asks: stop.asks };
    else if (run === "onRequest") results.push({ value: stop.result });
    else results.push({ value: toEvents(`What ${run} of ${name} returns`, stop.result ?? []) });
    state = stop.state;
    if (waiting) break;
  }
  if (state !== before) {
    if (state === initial) ctx.clear("state");
    else ctx.set("state", { value: JSON.parse(state) });
  }
  return { results, waiting };
}

async function askAll(ctx: Context, asks: readonly Ask[]): Promise<Answer[]> {
  const calls = asks.map(({ path, request }) => call(ctx, { service: serviceAt(path) }, "ask", request));
  return (await RestatePromise.allSettled(calls)).map((outcome) => {
    if (outcome.status === "fulfilled") return { reply: outcome.value };
    const { message, code } = outcome.reason as TerminalError;
    return { refusal: message, code };
  });
}

/** Takes the tasks from where `progress` has left them to their end. The caller does not hold the key's lock. */
async function finish(ctx: Context, at: Address, tasks: readonly Task[], progress: Progress): Promise<Progress> {
  const results = [...progress.results];
  let { waiting } = progress;
  let rounds: Round[] = [];
  while (results.length < tasks.length) {
    if (waiting) rounds.push({ state: waiting.state, answers: await askAll(ctx, waiting.asks) });
    // Tasks that ask stop one by one, so sending all that are left each time would fill the journal quadratically.
    const work: Work = { tasks: tasks.slice(results.length, results.length + 2), rounds };
    const next = await call<Progress>(ctx, at, "step", work);
    if (next.results.length > 0) rounds = [];
    results.push(...next.results);
    waiting = next.waiting;
  }
  return { results };
}

export function operatorDefinition(operator: Operator): Definition {
  const { name } = operator;
  return object({
    name: keyed(name, "").service,
    handlers: {
      step: (ctx: ObjectContext, work: Work): Promise<Progress> =>
        work.tasks[0]?.run === "onRequest"
          ? step(ctx, operator, work)
          : neverSkipping(name, () => step(ctx, operator, work)),
      finish: handlers.object.shared(
        { enableLazyState: true },
        (ctx: ObjectSharedContext, { tasks, progress }: { tasks: Task[]; progress: Progress }): Promise<Progress> =>
          finish(ctx, keyed(name, ctx.key), tasks, progress),
      ),
    },
    options: privateOptions,
  });
}

export function portalDoor(name: string, replier: AnyReplier): Definition {
  return service({
    name,
    handlers: {
      async ask(ctx: Context, value: unknown): Promise<unknown> {
        const { input, key } = refusing(`${name} refuses the request`, () => {
          const input = replier.parse ? replier.parse(value) : value;
          return { input, key: toKey(name, replier.key(input)) };
        });
        const { results } = await finish(ctx, keyed(name, key), [{ run: "onRequest", input }], { results: [] });
        return results[0]?.value;
      },
    },
    options: publicOptions,
  });
}

/** Gives each key its share of an atom, all at once, and puts what they return in the order of the events. */
export async function processAtom(
  ctx: Context,
  { name, functions }: Operator,
  keyOf: (event: unknown) => unknown,
  events: Events,
): Promise<Events> {
  type Share = { readonly at: Address; readonly tasks: Task[]; progress?: Progress };
  const shares = new Map<string, Share>();
  const order: { share: Share; index: number }[] = [];
  const add = (share: Share, task: Task) => order.push({ share, index: share.tasks.push(task) - 1 });
  for (const input of events) {
    const key = toKey(name, keyOf(input));
    const share = shares.get(key) ?? { at: keyed(name, key), tasks: [] };
    shares.set(key, share);
    add(share, { run: "onEvent", input });
  }
  if (functions.onAtomEnd) for (const share of shares.values()) add(share, { run: "onAtomEnd" });

  async function advance(some: Share[], start: (share: Share) => RestatePromise<Progress>): Promise<void> {
    if (some.length === 0) return;
    const progress = await RestatePromise.all(some.map(start));
    for (const [index, share] of some.entries()) share.progress = progress[index];
  }
  const all = [...shares.values()];
  await advance(all, ({ at, tasks }) => call(ctx, at, "step", { tasks, rounds: [] } satisfies Work));
  const waiting = all.filter(({ progress }) => progress?.waiting);
  await advance(waiting, ({ at, tasks, progress }) => call(ctx, at, "finish", { tasks, progress }));
  return order.flatMap(({ share, index }) => share.progress?.results[index]?.value as Events);
}
