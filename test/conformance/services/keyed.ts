import { namesIn } from "../modes.ts";
import { outcomeOf } from "./tools.ts";

async function dump(ctx) {
  const entries = [];
  for (const name of await ctx.stateKeys()) entries.push([name, await ctx.get(name)]);
  return Object.fromEntries(entries);
}

export function store(sdk, mode, world) {
  return sdk.object({
    name: namesIn(mode).store,
    options: { ...mode.options, ...mode.stateOptions },
    handlers: {
      key: async (ctx) => ctx.key,
      dump: sdk.createObjectSharedHandler(dump),
      async append(ctx, item) {
        const list = [...((await ctx.get("list")) ?? []), item];
        ctx.set("list", list);
        return list;
      },
      async slowIncrement(ctx) {
        const count = ((await ctx.get("count")) ?? 0) + 1;
        await ctx.sleep(1);
        ctx.set("count", count);
        return count;
      },
      async set(ctx, entries) {
        for (const [name, value] of entries) ctx.set(name, value);
      },
      async clear(ctx, name) {
        ctx.clear(name);
        return { keys: await ctx.stateKeys(), value: await ctx.get(name) };
      },
      async clearAll(ctx) {
        ctx.clearAll();
        ctx.set("after", 1);
        return dump(ctx);
      },
      /** Keeps the key's lock until its awakeable is resolved. */
      async hold(ctx) {
        ctx.set("phase", "holding");
        const { id, promise } = ctx.awakeable();
        await ctx.run("publish", () => world.note(ctx.key, id));
        await promise;
        ctx.set("phase", "released");
        return dump(ctx);
      },
      hang: sdk.createObjectHandler(
        { inactivityTimeout: 100, abortTimeout: 1000, retryPolicy: { initialInterval: 10, maxInterval: 10 } },
        (ctx) =>
          ctx.run("unreliable", () => {
            const attempt = world.note(ctx.key);
            if (attempt === 1) throw new Error("fails once");
            return attempt === 2 ? new Promise(() => {}) : "done";
          }),
      ),
      oversized: sdk.createObjectHandler({ retryPolicy: { maxAttempts: 1, onMaxAttempts: "kill" } }, async (ctx) => {
        ctx.set("large", new Uint8Array(33 * 1024 * 1024), sdk.serde.binary);
      }),
    },
  });
}

export function flow(sdk, mode) {
  return sdk.workflow({
    name: namesIn(mode).flow,
    options: { ...mode.options, ...mode.stateOptions },
    handlers: {
      async run(ctx) {
        ctx.set("key", ctx.key);
        return outcomeOf(ctx.promise("go").get());
      },
      resolve: (ctx, value) => outcomeOf(ctx.promise("go").resolve(value)),
      reject: (ctx) => outcomeOf(ctx.promise("go").reject("no")),
      peek: (ctx) => outcomeOf(ctx.promise("go").peek()),
      wait: async (ctx) => await ctx.promise("go"),
      dump,
    },
  });
}
