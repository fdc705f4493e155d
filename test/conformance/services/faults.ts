import { namesIn } from "../modes.ts";
import { outcomeOf } from "./tools.ts";

const quickly = { initialInterval: 10, maxInterval: 10 };

/** Handlers that fail until a note appears under `{key}/mended`, and note each attempt under the key. */
export function faults(sdk, mode, world) {
  const handler = sdk.createServiceHandler;
  const attempt = (key, error = new Error("out of order")) => {
    world.note(key);
    if (world.count(`${key}/mended`) === 0) throw error;
    return "mended";
  };
  const failing = (retryPolicy) => handler({ retryPolicy }, async (_, key) => attempt(key));
  const departing = (onJournalMismatchErrors) =>
    handler({ onJournalMismatchErrors }, async (ctx, key) => {
      const first = world.note(key) === 1;
      if (first || world.count(`${key}/mended`) > 0) await ctx.sleep(1);
      else await ctx.run("something else", () => {});
      if (world.count(`${key}/mended`) === 0) throw new Error("replay me");
      return "mended";
    });

  return sdk.service({
    name: namesIn(mode).faults,
    options: { ...mode.options, retryPolicy: { ...quickly, maxAttempts: 100_000 } },
    handlers: {
      forever: failing({ initialInterval: 50, maxInterval: 50 }),
      thenKill: failing({ maxAttempts: 3, onMaxAttempts: "kill" }),
      thenPause: failing({ maxAttempts: 3, onMaxAttempts: "pause" }),
      growing: failing({
        initialInterval: 100,
        exponentiationFactor: 3,
        maxInterval: 900,
        maxAttempts: 3,
        onMaxAttempts: "kill",
      }),
      mismatchFails: departing("fail"),
      mismatchPauses: departing("pause"),
      async twice(ctx, key) {
        await ctx.run("before", () => world.note(`${key}/before`));
        return ctx.run("flaky", () => (world.note(key) < 3 ? Promise.reject(new Error("not yet")) : "third time"));
      },
      boundedStep: (ctx, { key, ...bound }) =>
        outcomeOf(ctx.run("bounded", () => attempt(key), { initialRetryInterval: 10, ...bound })),
      hinted: (ctx, key) =>
        ctx.run("hinted", () => {
          if (world.note(key) === 1) throw new sdk.RetryableError("later", { retryAfter: 400 });
        }),
      pausing: (ctx, key) => ctx.run("pausing", () => attempt(key, new sdk.PauseError("look at me"))),
      converted: handler(
        { asTerminalError: (error) => new sdk.TerminalError(error.message, { errorCode: 418 }) },
        async (_, key) => attempt(key),
      ),
      backingOff: handler({ retryPolicy: { initialInterval: { hours: 1 }, maxInterval: { hours: 1 } } }, (ctx, key) =>
        outcomeOf(ctx.run("failing", () => attempt(key))),
      ),
      async terminal(ctx, key) {
        const first = await ctx.run("first", () => world.note(`${key}/first`));
        await ctx.run("second", () => attempt(key, new sdk.TerminalError("gave up")));
        return first;
      },
    },
  });
}
