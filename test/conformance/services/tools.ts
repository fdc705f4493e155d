import { namesIn } from "../modes.ts";

/** What a durable promise came to, as plain data. */
export const outcomeOf = (promise) =>
  promise.then(
    (value) => ({ value }),
    (error) => {
      if (!["TerminalError", "TimeoutError", "CancelledError"].includes(error.name)) throw error;
      return { code: error.code, message: error.message };
    },
  );

/** A service with a handler for each operation of the context that needs no state. */
export function tools(sdk, mode, world) {
  const { RestatePromise, TerminalError, rpc, serde } = sdk;
  const names = namesIn(mode);
  const self = { name: names.tools };
  const store = { name: names.store };
  const json = { inputSerde: serde.json, outputSerde: serde.json };
  const refuse = (message) => () => Promise.reject(new TerminalError(message, { errorCode: 422 }));

  return sdk.service({
    name: names.tools,
    options: mode.options,
    handlers: {
      echo: async (_, input) => input,
      nothing: async () => {},
      bytes: sdk.createServiceHandler({ input: serde.binary, output: serde.binary }, async (ctx, input) =>
        ctx.run("reverse", () => Uint8Array.from(input).reverse(), { serde: serde.binary }),
      ),
      hidden: sdk.createServiceHandler({ ingressPrivate: true }, async () => "hidden"),
      count: (ctx, key) => ctx.run("count", () => world.note(key)),
      async fail(_, { code, metadata }) {
        throw new TerminalError("declined", { errorCode: code, metadata });
      },
      async request(ctx) {
        const { id, headers, body, idempotencyKey, scope, limitKey } = ctx.request();
        return {
          id,
          header: headers.get("x-note"),
          body: Buffer.from(body).toString(),
          idempotencyKey,
          scope,
          limitKey,
        };
      },

      async steps(ctx, key) {
        world.note(`${key}/attempts`);
        const results = [];
        for (const name of ["a", "b", "c"]) results.push(await ctx.run(name, () => world.note(key, name)));
        return [...results, await outcomeOf(ctx.run("refused", refuse("no"))), await outcomeOf(ctx.run(() => {}))];
      },
      async chance(ctx, key) {
        const drawn = [ctx.rand.uuidv4(), ctx.rand.random(), await ctx.date.now(), await ctx.date.toJSON()];
        if (world.note(key, drawn) === 1) throw new sdk.RetryableError("once more", { retryAfter: 5 });
        return drawn;
      },
      async sleep(ctx, ms) {
        const before = await ctx.date.now();
        await ctx.sleep(ms);
        return (await ctx.date.now()) - before;
      },
      async combine(ctx) {
        const echo = (value) => ctx.serviceClient(self).echo(value);
        const never = () => ctx.awakeable().promise;
        const refused = () => ctx.run("refused", refuse("no"));
        return {
          all: await RestatePromise.all([echo(1), ctx.run("two", () => 2), ctx.sleep(1).map(() => 3)]),
          allFailing: await outcomeOf(RestatePromise.all([never(), refused()])),
          race: await RestatePromise.race([never(), echo("first"), ctx.sleep({ days: 1 })]),
          any: await RestatePromise.any([refused(), never(), echo("good")]),
          allSettled: (await RestatePromise.allSettled([refused(), echo(1)])).map(({ status }) => status),
          inTime: await echo("in time").orTimeout({ days: 1 }),
          late: (await outcomeOf(never().orTimeout(5))).code,
        };
      },
      fanOut: (ctx, count) =>
        RestatePromise.all(Array.from({ length: count }, (_, index) => ctx.serviceClient(self).echo(index))),

      async clients(ctx, key) {
        const flow = ctx.workflowClient({ name: names.flow }, key);
        await flow.resolve("go");
        return [
          await ctx.serviceClient(self).hidden(),
          await ctx.objectClient(store, key).append("a"),
          await flow.run(),
          await outcomeOf(flow.run()).then(({ code }) => code),
        ];
      },
      async scoped(ctx, key) {
        const tenant = ctx.scope("tenant");
        const { scope, limitKey } = await tenant.serviceClient(self).request(1, rpc.opts({ limitKey: "group" }));
        return { list: await tenant.objectClient(store, key).append("inside"), scope, limitKey };
      },
      async sendClients(ctx, key) {
        const described = sdk.iface.service(names.tools, { echo: sdk.iface.json() });
        const sends = [
          ctx.serviceSendClient(self).echo("service"),
          ctx.sendClient(described).echo(await ctx.client(described).echo("described")),
          ctx.workflowSendClient({ name: names.flow }, key).run(),
        ];
        ctx.workflowSendClient({ name: names.flow }, key).resolve("workflow", rpc.sendOpts({ delay: 5 }));
        const results = [];
        for (const send of sends) results.push(await ctx.invocation(await send.invocationId).attach());
        return results;
      },
      listen: sdk.createServiceHandler({ explicitCancellation: true }, async (ctx, key) => {
        const call = ctx.serviceClient(self).nest({ key, depth: 0 });
        await ctx.cancellation();
        const cancelled = await ctx.cancelPreviousCalls();
        return { cancelled, code: (await outcomeOf(call)).code };
      }),
      async processing(ctx, key) {
        world.note(key, ctx.isProcessing());
        await ctx.sleep(1);
        if (world.count(key) === 1) throw new sdk.RetryableError("once more", { retryAfter: 5 });
      },
      relay: (ctx, call) => outcomeOf(ctx.genericCall({ ...call, ...json })),
      async relayError(ctx, input) {
        try {
          await ctx.serviceClient(self).fail(input);
        } catch (error) {
          if (!(error instanceof TerminalError)) throw error;
          return { code: error.code, message: error.message, metadata: error.metadata };
        }
      },
      dispatch: async (ctx, send) => ctx.genericSend({ ...send, ...json }).invocationId,
      async callId(ctx) {
        const call = ctx.serviceClient(self).request(1, rpc.opts({ headers: { "x-note": "passed on" } }));
        return { id: await call.invocationId, seen: await call };
      },
      async sendMany(ctx, { key, count }) {
        for (let index = 0; index < count; index++) ctx.objectSendClient(store, key).append(index);
        return ctx.objectClient(store, key).append("last");
      },
      attach: (ctx, id) => outcomeOf(ctx.attach(id)),
      cancel: async (ctx, id) => ctx.cancel(id),
      cancelByReference: async (ctx, id) => ctx.invocation(id).cancel(),

      async wait(ctx, key) {
        const { id, promise } = ctx.awakeable();
        await ctx.run("publish", () => world.note(key, id));
        return outcomeOf(promise);
      },
      async waitLater(ctx, key) {
        const [early, gate] = [ctx.awakeable(), ctx.awakeable()];
        await ctx.run("publish", () => world.note(key, [early.id, gate.id]));
        await gate.promise;
        return early.promise;
      },
      resolve: async (ctx, { id, value }) => ctx.resolveAwakeable(id, value),
      reject: async (ctx, id) => ctx.rejectAwakeable(id, "no"),
      async receive(ctx, key) {
        await ctx.run("ready", () => world.note(key));
        return [await ctx.signal("word"), await ctx.signal("word"), await outcomeOf(ctx.signal("other"))];
      },
      async signal(ctx, id) {
        ctx.invocation(id).signal("word").resolve("one");
        ctx.invocation(id).signal("word").resolve("two");
        ctx.invocation(id).signal("other").reject("no");
      },

      /** Calls itself down to depth 0, which sleeps. Each level undoes its work if it is cancelled. */
      async nest(ctx, { key, depth, ms = 86_400_000 }) {
        try {
          const wait = depth > 0 ? ctx.serviceClient(self).nest({ key, depth: depth - 1 }) : ctx.sleep(ms);
          await ctx.run("started", () => world.note(`${key}/${depth}`, ctx.request().id));
          await wait;
          await ctx.run("finished", () => world.note(`${key}/finished`));
        } catch (error) {
          if (error instanceof TerminalError) await ctx.run("undo", () => world.note(`${key}/undone`, depth));
          throw error;
        }
      },
    },
  });
}
