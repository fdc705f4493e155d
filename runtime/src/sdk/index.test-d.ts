import type * as official from "@restatedev/restate-sdk";
import { connect } from "@restatedev/restate-sdk-clients";
import { expectTypeOf } from "vitest";
import { z } from "zod";
import * as sdk from "./index.ts";

const greeter = sdk.service({
  name: "greeter",
  handlers: {
    greet: async (_ctx: sdk.Context, name: string) => name.length,
    checked: sdk.createServiceHandler(
      { input: sdk.serde.schema(z.object({ n: z.number() })) },
      async (_ctx, { n }) => n,
    ),
  },
});

const counter = sdk.object({
  name: "counter",
  handlers: {
    add: sdk.createObjectHandler({}, async (ctx: sdk.ObjectContext<{ count: number }>, by: number) => {
      expectTypeOf(await ctx.get("count")).toEqualTypeOf<number | null>();
      // @ts-expect-error the value has the wrong type
      ctx.set("count", "one");
      // @ts-expect-error the state has no such key
      ctx.clear("total");
      return by;
    }),
    peek: sdk.handlers.object.shared(async (ctx: sdk.ObjectSharedContext) => {
      // @ts-expect-error a shared handler cannot write
      ctx.set("count", 1);
      return ctx.get<number>("count");
    }),
  },
});

const approval = sdk.workflow({
  name: "approval",
  handlers: {
    run: async (ctx: sdk.WorkflowContext, _text: string) => await ctx.promise<boolean>("verdict"),
    decide: (ctx: sdk.WorkflowSharedContext, verdict: boolean) => ctx.promise<boolean>("verdict").resolve(verdict),
  },
});

// @ts-expect-error a handler is a function
sdk.service({ name: "bad", handlers: { run: 1 } });
sdk.workflow({
  name: "bad",
  // @ts-expect-error only `run` may write
  handlers: { run: async () => {}, other: async (ctx: sdk.WorkflowContext) => ctx.clearAll() },
});

const contract = sdk.iface.object("box", {
  put: sdk.iface.json<string>(),
  peek: sdk.iface.shared.json<void, string>(),
});
const box = sdk.implement(contract, {
  handlers: {
    put: async (ctx, value) => ctx.set("value", value.trim()),
    peek: async (ctx) => {
      expectTypeOf(ctx).toEqualTypeOf<sdk.ObjectSharedContext>();
      return "";
    },
  },
});

export async function fromHandler(ctx: sdk.Context) {
  const length = ctx.serviceClient(greeter).greet("a", sdk.rpc.opts({ idempotencyKey: "k" }));
  expectTypeOf(length).toEqualTypeOf<sdk.InvocationPromise<number>>();
  expectTypeOf(await ctx.objectClient<typeof counter>({ name: "counter" }, "k").peek()).toEqualTypeOf<number | null>();
  expectTypeOf(await ctx.scope("s").workflowClient(approval, "k").run("a")).toEqualTypeOf<boolean>();
  expectTypeOf(await ctx.client(contract, "k").peek()).toEqualTypeOf<string>();
  expectTypeOf(await ctx.client(box, "k").peek()).toEqualTypeOf<string>();
  expectTypeOf(
    ctx.objectSendClient(counter, "k").add(1, sdk.rpc.sendOpts({ delay: 1 })),
  ).toEqualTypeOf<sdk.InvocationHandle>();
  const text = ctx.run(async () => "a");
  expectTypeOf(await sdk.RestatePromise.all([length, text])).toEqualTypeOf<[number, string]>();
  expectTypeOf(await sdk.RestatePromise.race([length, text.orTimeout(1)])).toEqualTypeOf<number | string>();
  // @ts-expect-error the input has the wrong type
  ctx.serviceClient(greeter).checked({ n: "1" });
  // @ts-expect-error a native promise cannot be combined
  sdk.RestatePromise.all([Promise.resolve()]);
}

export async function fromOutside(url: string) {
  const ingress = connect({ url });
  expectTypeOf(await ingress.serviceClient(greeter).greet("a")).toEqualTypeOf<number>();
  expectTypeOf(await ingress.objectClient<typeof counter>({ name: "counter" }, "k").add(1)).toEqualTypeOf<number>();
  expectTypeOf(await ingress.workflowClient(approval, "k").workflowAttach()).toEqualTypeOf<boolean>();
  // @ts-expect-error the input has the wrong type
  ingress.serviceClient(greeter).greet(1);
}

expectTypeOf<keyof sdk.WorkflowContext>().toEqualTypeOf<keyof official.WorkflowContext>();
expectTypeOf<keyof sdk.ObjectSharedContext>().toEqualTypeOf<keyof official.ObjectSharedContext>();
expectTypeOf<keyof sdk.Request>().toEqualTypeOf<keyof official.Request>();
expectTypeOf<Exclude<keyof sdk.WorkflowOptions, "guardrails">>().toEqualTypeOf<keyof official.WorkflowOptions>();
expectTypeOf<Exclude<keyof sdk.ObjectHandlerOpts<1, 1>, "guardrails">>().toEqualTypeOf<
  keyof official.ObjectHandlerOpts<1, 1>
>();
expectTypeOf<keyof sdk.RunOptions<1>>().toEqualTypeOf<keyof official.RunOptions<1>>();
