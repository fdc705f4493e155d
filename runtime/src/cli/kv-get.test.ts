import { once } from "node:events";
import net from "node:net";
import * as perdure from "perdure";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startTestServer, type TestServer } from "../../../test/support/server.ts";
import { run } from "./command.case.ts";

const box = perdure.object({
  name: "box",
  handlers: {
    put: async (ctx, [name, bytes]) => ctx.set(name, Buffer.from(bytes), perdure.serde.binary),
  },
});

let server: TestServer;
beforeAll(async () => {
  server = await startTestServer({ services: [box] });
  const put = (key, name, bytes, client = server.client) => client.objectClient(box, key).put([name, bytes]);
  await put("box-10", "status", '"DELIVERED"');
  await put("box-2", "big", "12345678901234567890");
  await put("box-2", "__proto__", [255, 0]);
  await put("odd\u001b[2J", "a\nb", '"\u009b\u2028"');
  await put("box-2", "region", '"north"', server.client.scope("north"));
});
afterAll(() => server?.dispose());

const kvGet = (...args) => run(["kv", "get", "--admin-url", server.adminUrl, ...args]);

test("lists every key in a table, with control characters escaped", async () => {
  expect(await kvGet("box")).toEqual({
    code: 0,
    stdout: [
      "KEY           NAME       VALUE",
      "box-2         __proto__  0xff00 (2 bytes)",
      "box-2         big        12345678901234567890",
      'box-10        status     "DELIVERED"',
      'odd\\u001b[2J  a\\nb       "\\u009b\\u2028"',
      "",
    ].join("\n"),
    stderr: "Keys in other scopes, not shown: 1. Choose a scope with --scope.\n",
  });
});

test("shows one key, in a scope or in none", async () => {
  expect((await kvGet("box", "box-10")).stdout).toBe('NAME    VALUE\nstatus  "DELIVERED"\n');
  expect(JSON.parse((await kvGet("box", "box-2", "--scope", "north", "--json")).stdout)).toEqual({ region: "north" });
});

test("prints JSON that loses nothing", async () => {
  const { stdout } = await kvGet("box", "--json");
  expect(stdout).toContain('"big": 12345678901234567890');
  expect(stdout).toContain('"__proto__": {"base64":"/wA="}');
  expect(JSON.parse(stdout)).toMatchObject({
    "box-10": { status: "DELIVERED" },
    "odd\u001b[2J": { "a\nb": "\u009b\u2028" },
  });
});

test("a key without state is no error", async () => {
  expect(await kvGet("box", "none")).toEqual({ code: 0, stdout: "", stderr: "box has no state for the key 'none'.\n" });
  expect(await kvGet("box", "none", "--json")).toEqual({ code: 0, stdout: "{}\n", stderr: "" });
});

test("an unknown service gets the known ones", async () => {
  const stderr = "error: service 'bxo' not found: those with state are box\n";
  expect(await kvGet("bxo")).toEqual({ code: 1, stdout: "", stderr });
});

test("says so if the address is no URL, is that of ingress, or does not answer", async () => {
  const mute = net.createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  onTestFinished(() => mute.close());
  await once(mute, "listening");
  for (const [url, message] of [
    ["nonsense", /^error: bad --admin-url/],
    [server.ingressUrl, /^error: .* does not answer like Perdure's admin API/],
    [`http://127.0.0.1:${mute.address().port}`, /^error: no server answers at .*perdure serve/],
  ]) {
    expect(await kvGet("box", "--admin-url", url)).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  }
});
