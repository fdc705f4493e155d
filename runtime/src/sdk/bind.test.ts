import * as official from "@restatedev/restate-sdk";
import { createEndpointHandler } from "@restatedev/restate-sdk/fetch";
import { expect, test, vi } from "vitest";
import { z } from "zod";
import { bindServices } from "./bind.ts";
import * as ours from "./index.ts";
import { rest, Scripted } from "./scripted.case.ts";

const run = async () => {};

function definitions(sdk) {
  const { serde, handlers, iface } = sdk;
  const retryPolicy = {
    maxAttempts: 3,
    onMaxAttempts: "kill",
    initialInterval: 5,
    maxInterval: { minutes: 1 },
    exponentiationFactor: 3,
  };
  const options = {
    retryPolicy,
    journalRetention: { days: 2 },
    idempotencyRetention: 9,
    abortTimeout: 7,
    ingressPrivate: true,
  };
  const schema = z.object({ n: z.number() });
  const contract = iface.object(
    "contract",
    { put: iface.schemas({ input: schema, description: "Puts" }), peek: iface.shared.json() },
    { metadata: { a: "b" } },
  );
  return [
    sdk.service({
      name: "plain",
      description: "Text",
      options,
      handlers: {
        run,
        checked: handlers.handler({ input: serde.schema(schema), output: serde.schema(z.void()), ...options }, run),
        raw: handlers.handler(
          { accept: "image/*", input: serde.binary, output: serde.empty, metadata: { a: "b" } },
          run,
        ),
        none: handlers.handler(
          { input: serde.empty, output: serde.json.schema({}), setOutputContentTypeIfEmpty: true },
          run,
        ),
      },
    }),
    sdk.object({
      name: "box",
      options: { serde: serde.binary },
      handlers: { run, peek: handlers.object.shared({ enableLazyState: true }, run) },
    }),
    sdk.workflow({ name: "flow", options: { workflowRetention: { hours: 1 } }, handlers: { run, status: run } }),
    sdk.implement(contract, {
      handlers: { put: run, peek: run },
      options: { handlers: { put: { ingressPrivate: true } } },
    }),
  ];
}

test("manifests equal those of Restate's SDK", async () => {
  const defaultServiceOptions = { inactivityTimeout: { seconds: 5 } };
  const handle = createEndpointHandler({ services: definitions(official), defaultServiceOptions, logger() {} });
  const headers = { accept: "application/vnd.restate.endpointmanifest.v4+json" };
  const discovered = await (await handle(new Request("http://localhost/discover", { headers }))).json();
  expect(bindServices(definitions(ours), { defaultServiceOptions }).services).toEqual(discovered.services);
});

const named = (name: string) => ours.service({ name, handlers: { run } });

test.each([
  ['Two definitions have the name "a"', () => [named("a"), named("a")]],
  ['name "a/b" is not valid', () => [named("a/b")]],
  ["is taken by the routes", () => [named("restate")]],
  ['handler name "a b" of "a" is not valid', () => [ours.service({ name: "a", handlers: { "a b": run } })]],
  ["Item 1 is not a service, object or workflow: found undefined", () => [named("a"), undefined]],
  ['import service from "perdure"', () => [official.service({ name: "a", handlers: { run } })]],
  ["pass it to implement()", () => [ours.iface.service("a", {})]],
  ['has no "run" handler', () => [ours.workflow({ name: "a", handlers: {} as never })]],
  ["must be workflow", () => [ours.workflow({ name: "a", handlers: { run: ours.handlers.workflow.shared(run) } })]],
  [
    "maxAttempts of a must be",
    () => [ours.service({ name: "a", handlers: { run }, options: { retryPolicy: { maxAttempts: 0 } } })],
  ],
])("refuses: %s", (message, make) => {
  expect(() => bindServices(make())).toThrow(message);
});

test("runs a definition from a second copy of the package, with that copy's errors and promises", async () => {
  vi.resetModules();
  const copy = await import("./index.ts");
  expect(copy.TerminalError).not.toBe(ours.TerminalError);
  const handlers = {
    reason: async () => "no",
    async run(ctx: ours.Context) {
      const [message] = await copy.RestatePromise.all([ctx.run(this.reason)]);
      throw new copy.TerminalError(message, { errorCode: 418 });
    },
  };
  const runtime = new Scripted(copy.service({ name: "copy", handlers }));
  await rest();
  expect(runtime.output).toEqual({ code: 418, message: "no" });
});
