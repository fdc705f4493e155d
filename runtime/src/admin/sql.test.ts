import { tableFromIPC } from "@uwdata/flechette";
import { expect, onTestFinished, test } from "vitest";
import { startTestServer } from "../../../test/support/server.ts";
import { services } from "../sql/fixture.case.ts";

test("/query answers in JSON or Arrow, and a hang-up frees it for the next query", async () => {
  const server = await startTestServer({ services });
  onTestFinished(server.dispose);
  await server.client.objectClient({ name: "A" }, "it's").set(7);
  const post = (query, accept = "application/json", signal = undefined) => {
    const headers = { "content-type": "application/json", accept };
    return fetch(`${server.adminUrl}/query`, { method: "POST", headers, body: JSON.stringify({ query }), signal });
  };
  const sql = "SELECT value_utf8 FROM state WHERE service_key = 'it''s'";

  const arrow = await post(sql, "*/*");
  expect(arrow.headers.get("content-type")).toBe("application/vnd.apache.arrow.stream");
  expect(tableFromIPC(await arrow.arrayBuffer()).toArray()).toEqual([{ value_utf8: "7" }]);
  expect(await (await post(3)).json()).toMatchObject({ message: expect.stringContaining("query:") });
  await expect(
    post("SELECT sum(range) FROM range(1000000000000000)", "*/*", AbortSignal.timeout(300)),
  ).rejects.toThrow();
  expect(await (await post(sql)).json()).toEqual({ rows: [{ value_utf8: "7" }] });
});
