/** The handlers of every scenario but the app. What they count in variables is the benchmark's own witness. */
import {
  type Context,
  handlers,
  type ObjectContext,
  type ObjectSharedContext,
  object,
  RestatePromise,
  service,
  type WorkflowContext,
  type WorkflowSharedContext,
  workflow,
} from "perdure";

const dayMs = 86_400_000;

const counter = object({
  name: "counter",
  handlers: {
    add: async (ctx: ObjectContext, amount: number): Promise<number> => {
      const total = ((await ctx.get<number>("total")) ?? 0) + amount;
      ctx.set("total", total);
      return total;
    },
  },
});

const sleeper = workflow({
  name: "sleeper",
  handlers: {
    run: async (ctx: WorkflowContext, value: number): Promise<number> => {
      ctx.set("value", value);
      await RestatePromise.race([ctx.sleep(dayMs), ctx.promise("woken").get()]);
      return value;
    },
    read: (ctx: WorkflowSharedContext): Promise<number | null> => ctx.get<number>("value"),
    wake: (ctx: WorkflowSharedContext): Promise<void> => ctx.promise<boolean>("woken").resolve(true),
  },
});

export interface AlarmTally {
  armed: number;
  fired: number;
  repeated: number;
  early: number;
  lateMsMax: number;
}
const armed = new Set<number>();
const fired = new Set<number>();
const firings = { repeated: 0, early: 0, lateMsMax: 0 };

const alarm = service({
  name: "alarm",
  handlers: {
    ring: async (ctx: Context, { id, dueMs }: { id: number; dueMs: number }): Promise<void> => {
      armed.add(id);
      // Replay keeps the recorded deadline. `ctx.date` would push it back by the time of a commit.
      await ctx.sleep(Math.max(0, dueMs - Date.now()));
      const lateMs = Date.now() - dueMs;
      await ctx.run("ring", () => {
        if (fired.has(id)) firings.repeated++;
        fired.add(id);
        if (lateMs < 0) firings.early++;
        firings.lateMsMax = Math.max(firings.lateMsMax, Date.now() - dueMs);
      });
    },
    tally: async (): Promise<AlarmTally> => ({ armed: armed.size, fired: fired.size, ...firings }),
  },
});

const line = object({
  name: "line",
  handlers: {
    block: async (ctx: ObjectContext): Promise<void> => {
      const release = ctx.awakeable();
      ctx.set("release", release.id);
      await release.promise;
    },
    /** A call out of turn is not counted, so neither is any after the place that it missed. */
    pass: async (ctx: ObjectContext, place: number): Promise<void> => {
      if (place === ((await ctx.get<number>("passed")) ?? 0)) ctx.set("passed", place + 1);
      else ctx.set("outOfTurn", place);
    },
    afterAll: async (ctx: ObjectContext): Promise<void> => ctx.clear("release"),
    read: handlers.object.shared(
      async (ctx: ObjectSharedContext): Promise<LineState> => ({
        release: await ctx.get<string>("release"),
        passed: (await ctx.get<number>("passed")) ?? 0,
        outOfTurn: await ctx.get<number>("outOfTurn"),
      }),
    ),
  },
});

export interface LineState {
  release: string | null;
  passed: number;
  outOfTurn: number | null;
}

/** One sender gives the calls an order, which many connections would not. */
const usher = object({
  name: "usher",
  handlers: {
    send: async (ctx: ObjectContext, { from, to }: { from: number; to: number }): Promise<void> => {
      for (let place = from; place < to; place++) ctx.objectSendClient(line, ctx.key).pass(place);
    },
  },
});

export interface JournalResult {
  sum: number;
  /** By the attempt that finished. */
  executed: number;
  loopMs: number;
}

const journal = workflow({
  name: "journal",
  handlers: {
    run: async (ctx: WorkflowContext, steps: number): Promise<JournalResult> => {
      const startMs = performance.now();
      let sum = 0;
      let executed = 0;
      for (let step = 1; step <= steps; step++) {
        sum += await ctx.run("step", () => {
          executed++;
          return step;
        });
      }
      const loopMs = performance.now() - startMs;
      await ctx.promise<boolean>("written").resolve(true);
      await ctx.promise("released");
      const result = { sum, executed, loopMs };
      await ctx.promise<JournalResult>("result").resolve(result);
      return result;
    },
    written: (ctx: WorkflowSharedContext): Promise<boolean> => ctx.promise<boolean>("written").get(),
    finish: async (ctx: WorkflowSharedContext): Promise<JournalResult> => {
      await ctx.promise<boolean>("released").resolve(true);
      return ctx.promise<JournalResult>("result").get();
    },
  },
});

/** Leaves a journal, state and a result behind, for retention to clear away. */
const errand = workflow({
  name: "errand",
  handlers: {
    run: async (ctx: WorkflowContext, key: string): Promise<number> => {
      for (const step of ["one", "two", "three"]) ctx.set(step, await ctx.run(step, () => step));
      return ctx.objectClient(counter, key).add(1);
    },
  },
});

export default [counter, sleeper, alarm, line, usher, journal, errand];
