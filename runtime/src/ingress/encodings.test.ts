import http2 from "node:http2";
import * as official from "@restatedev/restate-sdk";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { ask } from "../../../test/support/http.ts";
import { startTestServer } from "../../../test/support/server.ts";
import { limits } from "../limits.ts";
import { services } from "./services.case.ts";

const remote = official.service({ name: "remote", handlers: { echo: async (_ctx, input) => input } });
const deployment = http2.createServer(official.createEndpointHandler({ services: [remote], logger() {} }));
let server: Awaited<ReturnType<typeof startTestServer>>;

const post = (origin, path, body, type = "application/json") =>
  ask("HTTP/1.1", origin, path, { method: "POST", headers: { "content-type": type }, body });

beforeAll(async () => {
  server = await startTestServer({ services, subscriptions: [{ topic: "sums", service: "counter", handler: "add" }] });
  await new Promise((resolve) => deployment.listen(0, "127.0.0.1", resolve));
  await post(server.adminUrl, "/deployments", JSON.stringify({ uri: `http://127.0.0.1:${deployment.address().port}` }));
});
afterAll(async () => {
  await server?.dispose();
  deployment.close();
});

describe.each([
  ["marked-utf-8", "", (text) => Buffer.from(`\uFEFF${text}`)],
  ["marked-utf-16", "", (text) => Buffer.from(`\uFEFF${text}`, "utf16le")],
  ["utf-16", "; charset=utf-16", (text) => Buffer.from(text, "utf16le").swap16()],
  ["latin-1", "; charset=ISO-8859-1", (text) => Buffer.from(text, "latin1")],
])("a body in %s", (key, parameters, encode) => {
  const send = (path, value, origin = server.ingressUrl) =>
    post(origin, path, encode(JSON.stringify(value)), `application/json${parameters}`);
  const stateOf = (name) => vi.waitUntil(async () => (await send(`/counter/${key}/read`, name)).json, 30_000);

  test("reaches handlers in process and remote, with headers that fit it", async () => {
    for (const service of ["tools", "remote"]) expect((await send(`/${service}/echo`, "crème")).json).toBe("crème");
    expect((await send("/tools/headers", "é")).json).toMatchObject({
      "content-type": "application/json; charset=utf-8",
      "content-length": "4",
    });
  });

  test("resolves and rejects awakeables, and feeds topics", async () => {
    const resolved = send(`/counter/${key}/wait`, null);
    const first = await stateOf("awakeable");
    await send(`/restate/a/${first}/resolve`, "crème");
    expect((await resolved).json).toBe("crème");
    const rejected = send(`/counter/${key}/wait`, null);
    await vi.waitUntil(async () => (await stateOf("awakeable")) !== first, 30_000);
    await send(`/restate/a/${await stateOf("awakeable")}/reject`, "brûlée");
    expect((await rejected).json.message).toBe('"brûlée"');
    await send(`/restate/topics/sums/${key}`, "é");
    expect(await stateOf("total")).toBe("0é");
  });

  test("is read by the admin API and by look-ups", async () => {
    const found = await send("/restate/lookup", { target: "workflow", workflowName: "approval", workflowKey: "é" });
    expect(found.json.invocationId).toBe(server.gateway.idOf({ by: "workflow", service: "approval", key: "é" }));
    const patch = { object_key: `${key}-é`, new_state: { total: [55] } };
    expect((await send("/services/counter/state", patch, server.adminUrl)).status).toBe(202);
    expect((await send(`/counter/${key}-%C3%A9/add`, 0)).json).toBe(7);
  });

  test("is not changed for a binary handler", async () => {
    const body = encode('"é"');
    const answer = await post(server.ingressUrl, "/tools/bytes", body, `application/octet-stream${parameters}`);
    expect(answer.body).toEqual(body);
  });
});

test("the admin API names the limit of a body, and refuses JSON that is only deep", async () => {
  const large = await post(server.adminUrl, "/deployments", Buffer.alloc(limits.descriptionBytesMax + 1, " "));
  expect([large.status, large.json.message]).toEqual([413, expect.stringContaining("limit of 1048576 bytes")]);
  const deep = `{"uri":${"[".repeat(200_000)}${"]".repeat(200_000)}}`;
  expect((await post(server.adminUrl, "/deployments", deep)).status).toBe(400);
});
