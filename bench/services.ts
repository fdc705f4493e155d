import type * as official from "@restatedev/restate-sdk";

type Sdk = Pick<typeof official, "service" | "object" | "workflow" | "handlers">;

/** The handlers of all workloads, for either SDK. It is also used as text, so it refers to nothing outside itself. */
export function defineServices(sdk: Sdk) {
  const echo = sdk.service({
    name: "echo",
    handlers: { echo: async (_: official.Context, input: unknown): Promise<unknown> => input },
  });

  const counter = sdk.object({
    name: "counter",
    handlers: {
      add: async (ctx: official.ObjectContext, amount: number): Promise<number> => {
        const total = ((await ctx.get<number>("total")) ?? 0) + amount;
        ctx.set("total", total);
        return total;
      },
      read: sdk.handlers.object.shared(
        async (ctx: official.ObjectSharedContext): Promise<number> => (await ctx.get<number>("total")) ?? 0,
      ),
    },
  });

  const rpc = sdk.service({
    name: "rpc",
    handlers: {
      add: async (ctx: official.Context, key: string): Promise<number> => ctx.objectClient(counter, key).add(1),
    },
  });

  const steps = sdk.workflow({
    name: "steps",
    handlers: {
      run: async (ctx: official.WorkflowContext, input: number): Promise<number> => {
        let value = input;
        for (const name of ["first", "second", "third"]) {
          value = await ctx.run(name, () => value + 1);
          ctx.set(name, value);
        }
        return value;
      },
      read: async (ctx: official.WorkflowSharedContext): Promise<unknown[]> => [
        await ctx.get("first"),
        await ctx.get("second"),
        await ctx.get("third"),
      ],
    },
  });

  return [echo, counter, rpc, steps];
}
