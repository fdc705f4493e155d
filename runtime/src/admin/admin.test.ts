import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { ask, httpVersions } from "../../../test/support/http.ts";
import { startTestServer, type TestServer } from "../../../test/support/server.ts";
import { counter, services } from "../ingress/services.case.ts";

describe.each(httpVersions)("admin over %s", (version) => {
  let server: TestServer;
  beforeAll(async () => {
    server = await startTestServer({ services });
  });
  afterAll(() => server?.dispose());

  const request = (path, question) => ask(version, server.adminUrl, path, question);
  const subscribe = (body, type = "application/json") =>
    request("/subscriptions", { method: "POST", headers: { "content-type": type }, body });

  test("is healthy", async () => {
    expect(await request("/health")).toMatchObject({ status: 200, text: "" });
  });

  test("creates, lists and deletes a subscription, which feeds its handler", async () => {
    const wanted = { source: "kafka://default/amounts", sink: "service://counter/add" };
    const created = await subscribe(`\ufeff${JSON.stringify(wanted)}`, "application/json; charset=utf-8");
    expect(created).toMatchObject({ status: 201, json: { ...wanted, options: {} } });
    const { location } = created.headers;
    expect((await request(location)).json).toEqual(created.json);
    expect((await request(`/subscriptions?sink=${wanted.sink}`)).json).toEqual({ subscriptions: [created.json] });
    expect((await request("/subscriptions?source=kafka://default/other")).json).toEqual({ subscriptions: [] });

    await fetch(`${server.ingressUrl}/restate/topics/amounts/fed`, { method: "POST", body: "3" });
    expect(await vi.waitUntil(() => server.client.objectClient(counter, "fed").read("total"), 30_000)).toBe(3);

    const remove = { method: "DELETE", headers: { "content-type": "application/json" } };
    expect((await request(location, remove)).status).toBe(202);
    expect((await request(location, remove)).status).toBe(404);
    expect((await request(location)).status).toBe(404);
  });

  test.each([
    ["{", "not JSON"],
    ['{"source":"kafka://default/a"}', "sink"],
    ['{"source":"a","sink":"service://counter/add"}', "kafka://"],
    ['{"source":"kafka://default/a","sink":"service://counter/missing"}', "missing"],
  ])("refuses the subscription %s", async (body, message) => {
    const { status, json } = await subscribe(body);
    expect([status, json]).toEqual([400, { message: expect.stringContaining(message), restate_code: null }]);
  });

  test("refuses a body that is not declared as JSON", async () => {
    expect((await subscribe("{}", "text/plain")).status).toBe(415);
  });

  test("streams state, one object a line", async () => {
    await server.client.objectClient(counter, "a b").add(1);
    await server.client.objectClient(counter, "c").add(2);
    const line = JSON.stringify({ key: "a b", state: [{ name: "total", base64: btoa("1") }] });
    expect((await request("/perdure/state/counter?key=a%20b")).text).toBe(`${line}\n`);
    expect((await request("/perdure/state/counter")).text.split("\n")).toEqual(
      expect.arrayContaining([line, expect.stringContaining('"key":"c"')]),
    );
    expect(await request("/perdure/state/counter?key=")).toMatchObject({ status: 200, text: "" });
  });

  test.each([
    ["/perdure/state/countr", 404, "approval, counter"],
    ["/perdure/state/tools", 400, "only objects and workflows"],
    ["/perdure/state/counter?key=a&key=b", 400, "only once"],
    ["/perdure/state/%ff", 400, "not a valid url"],
    ["/nowhere", 404, "no route GET /nowhere"],
  ])("%s gives %d", async (path, status, message) => {
    expect(await request(path)).toMatchObject({ status, json: { message: expect.stringContaining(message) } });
  });
});
