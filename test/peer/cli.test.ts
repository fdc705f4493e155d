import { execFile } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http2";
import { promisify } from "node:util";
import * as restate from "@restatedev/restate-sdk";
import * as perdure from "perdure";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { startTestServer, type TestServer } from "../support/server.ts";
import { installRestate } from "./restate.ts";

const { cli } = installRestate();
const greeter = restate.service({
  name: "Greeter",
  handlers: {
    greet: async (_ctx, name) => `Hello ${name}`,
    fail: async () => {
      throw new Error("out of greetings");
    },
  },
});
const counter = restate.object({
  name: "Counter",
  handlers: {
    set: async (ctx, value) => ctx.set("count", value),
    hold: async (ctx) => {
      await ctx.run("first step", () => 1);
      await ctx.serviceClient(greeter).greet("you");
      ctx.set("held", true);
      await ctx.sleep(3_600_000);
    },
  },
});
const local = perdure.service({ name: "Local", handlers: { ping: async () => "pong" } });

const endpoint = createServer(restate.createEndpointHandler({ services: [greeter, counter], logger: () => {} }));
let server: TestServer;
let endpointUrl: string;
let registered: string;

/** All that the command prints, with runs of spaces as one. Rejects if it fails. */
async function run(...parameters) {
  const env = { HOME: server.dataDir, NO_COLOR: "1", RESTATE_ADMIN_URL: server.adminUrl };
  const { stdout, stderr } = await promisify(execFile)(cli, ["--yes", ...parameters], { env });
  return (stdout + stderr).replace(/ +/g, " ");
}

function eventually(check) {
  return vi.waitFor(check, { timeout: 60_000, interval: 100 });
}

async function hold(key) {
  const { invocationId } = await server.client.objectSendClient(counter, key).hold();
  await eventually(async () => expect(await run("invocations", "describe", invocationId)).toContain("Command: Sleep"));
  return invocationId;
}

beforeAll(async () => {
  server = await startTestServer({ services: [local] });
  await once(endpoint.listen(0, "127.0.0.1"), "listening");
  endpointUrl = `http://127.0.0.1:${endpoint.address().port}`;
  registered = await run("deployments", "register", endpointUrl);
});

afterAll(async () => {
  await server?.dispose();
  endpoint.close();
});

test("deployments register, list and describe; services list and describe", async () => {
  const [id] = /dp_\w+/.exec(registered);
  expect(registered).toMatch(/Counter 1/);
  const listed = await run("deployments", "list", "--extra");
  expect(listed).toContain(id);
  expect(listed).toContain(endpointUrl);
  expect(await run("deployments", "describe", id)).toContain("Greeter");
  expect(await run("services", "list")).toMatch(new RegExp(`Counter 1 .*${id}`));
  expect(await run("services", "describe", "Counter")).toContain("hold");
});

test("kv get and clear; sql", async () => {
  await server.client.objectClient(counter, "a").set(41);
  expect(await run("kv", "get", "Counter", "a")).toContain("count 41");
  const sql = "SELECT service_key, value_utf8, value_length FROM state WHERE service_key = 'a'";
  expect(await run("sql", sql)).toContain("a 41 2");
  expect(await run("sql", "--json", sql)).toContain('[{"service_key":"a","value_utf8":"41","value_length":2}]');
  expect(await run("sql", "SELECT * FROM sys_invocation")).toContain("1 rows");
  await expect(run("sql", "SELECT nope FROM state")).rejects.toThrow(/nope.* not found/);
  await run("kv", "clear", "Counter/a");
  await eventually(async () => expect(await run("sql", sql)).toContain("0 rows"));
});

test("services status; invocations list, describe and cancel", async () => {
  const id = await hold("b");
  const { invocationId: waiter } = await server.client.objectSendClient(counter, "b").set(1);

  const status = await run("services", "status", "Counter");
  expect(status).toContain("Active Keys");
  expect(status).toContain(id);
  const listed = await run("invocations", "list", "--service", "Counter", "--key", "b");
  expect(listed).toContain(waiter);
  expect(listed).toContain("Status: pending");
  expect(listed).toContain("Showing 2/2");
  const described = await run("invocations", "describe", id);
  expect(described).toContain("Target: Counter/b/hold");
  expect(described).toContain("Command: Run [first step]");
  expect(described).toMatch(/Command: Call Greeter\/greet inv_1\w+/);
  expect(described).toContain("Command: SetState key held");

  await run("invocations", "cancel", id);
  await eventually(async () => expect(await run("invocations", "describe", id)).toMatch(/\[409\] Cancelled/i));
});

test("invocations pause, resume, kill and purge", async () => {
  const { invocationId: id } = await server.client.serviceSendClient(greeter).fail();
  await eventually(async () => expect(await run("invocations", "describe", id)).toContain("out of greetings"));
  await run("invocations", "pause", id);
  await eventually(async () => expect(await run("invocations", "list", "--status", "paused")).toContain(id));
  await run("invocations", "resume", id);
  expect(await run("invocations", "list", "--status", "paused")).not.toContain(id);
  await run("invocations", "kill", "Greeter/fail");
  await run("invocations", "purge", id);
  expect(await run("invocations", "list", "--all")).not.toContain(id);
});

test("a service in the runtime's own process is shown, and can be restarted as new", async () => {
  await server.client.serviceClient(local).ping();
  const [id] = /inv_1\w+/.exec(await run("services", "status", "Local"));
  expect(await run("invocations", "describe", id)).toContain("Command: Output");
  await run("invocations", "restart-as-new", id);
  expect(await run("invocations", "list", "--all", "--service", "Local")).toContain("Showing 2/2");
});

test("rules set and list", async () => {
  await run("rules", "set", "tenant", "--concurrency", "3");
  expect(await run("rules", "list")).toContain("tenant 3");
});

test("RESTATE_AUTH_TOKEN opens an admin API that asks for a token", async () => {
  const token = "t".repeat(32);
  const guarded = await startTestServer({ services: [local], adminTokens: [token] });
  onTestFinished(guarded.dispose);
  const env = { HOME: guarded.dataDir, NO_COLOR: "1", RESTATE_ADMIN_URL: guarded.adminUrl };
  const runWith = (more, ...parameters) => promisify(execFile)(cli, parameters, { env: { ...env, ...more } });
  await expect(runWith({}, "services", "list")).rejects.toThrow();
  expect((await runWith({ RESTATE_AUTH_TOKEN: token }, "services", "list")).stdout).toContain("Local");
  expect((await runWith({ RESTATE_AUTH_TOKEN: token }, "sql", "SELECT name FROM sys_service")).stdout).toContain(
    "Local",
  );
});
