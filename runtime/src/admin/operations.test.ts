import * as perdure from "perdure";
import { expect, test } from "vitest";
import { z } from "zod";
import { counter, services } from "../ingress/services.case.ts";
import { startRig } from "./admin.case.ts";

async function startOperating() {
  const rig = await startRig({ services });
  const send = async (path, body?) => (await rig.ingress(`${path}/send`, body)).json.invocationId;
  async function statuses(id, ...verbs) {
    const found = [];
    for (const verb of verbs) found.push((await rig.admin("PATCH", `/v3/invocations/${id}/${verb}`)).status);
    return found;
  }
  return { ...rig, send, statuses };
}

test("operations answer by the invocation's status", async () => {
  const { send, statuses, until, result } = await startOperating();
  const [live, queued] = [await send("/counter/a/wait"), await send("/counter/a/wait")];
  await until(live, (row) => row.deploymentId);

  expect(await statuses(queued, "pause", "resume", "purge", "cancel")).toEqual([409, 425, 409, 200]);
  expect(await statuses(live, "resume?deployment=latest", "purge-journal", "restart-as-new")).toEqual([409, 409, 409]);
  expect(await statuses(live, "pause", "pause", "resume", "cancel")).toEqual([202, 200, 200, 202]);
  expect(await result(live)).toMatchObject({ code: 409 });
  expect(await statuses(live, "cancel", "kill", "pause", "resume")).toEqual([409, 409, 409, 409]);
  expect(await statuses(live, "purge-journal", "restart-as-new", "purge", "purge")).toEqual([200, 410, 200, 404]);
  expect(await statuses("nonsense", "kill")).toEqual([400]);
});

test("a finished invocation restarts as a new one", async () => {
  const { admin, send, statuses, result } = await startOperating();
  const id = await send("/counter/a/add", 2);
  expect(await result(id)).toBe(2);
  const { json } = await admin("PATCH", `/invocations/${id}/restart-as-new?deployment=Latest`);
  expect(await result(json.new_invocation_id)).toBe(4);
  expect(await statuses(id, "restart-as-new?from=-1", "restart-as-new?deployment=dp_x")).toEqual([400, 400]);
});

test("a batch reports each invocation, and the older DELETE still works", async () => {
  const { admin, send, result } = await startOperating();
  const [first, second] = [await send("/counter/a/wait"), await send("/counter/b/wait")];
  const batch = await admin("POST", "/internal/invocations_batch_operations/kill", { invocation_ids: [first, "x"] });
  expect(batch.json).toEqual({ succeeded: [first], failed: [{ invocation_id: "x", error: expect.any(String) }] });
  expect((await admin("DELETE", `/invocations/${second}?mode=Kill`)).status).toBe(202);
  expect(await result(second)).toMatchObject({ message: "killed" });
});

test("a state patch replaces all state, checks its version, and waits for the writer", async () => {
  const { admin, ingress, send, statuses, until, server } = await startOperating();
  const patch = async (body) => (await admin("POST", "/services/counter/state", { object_key: "k", ...body })).status;
  const read = (name) => server().client.objectClient(counter, "k").read(name);
  expect(await patch({ new_state: { a: [49], c: [51], Bb: [50, 50] } })).toBe(202);
  // What Restate's command line sends after reading that state.
  const version = "cZ6Z4y86ywM4kJpCNQ74kXqB5ys4YYpmnF-xGRSUiAo";
  expect(await patch({ version, new_state: JSON.parse('{"__proto__":[55]}') })).toBe(202);
  expect([await read("a"), await read("__proto__")]).toEqual([null, 7]);
  expect(await patch({ version, new_state: {} })).toBe(409);
  expect(await patch({ new_state: { a: [256] } })).toBe(400);

  expect(await patch({ scope: "eu", new_state: { total: [53] } })).toBe(202);
  expect((await admin("GET", "/perdure/state/counter?key=k&scope=eu")).json).toMatchObject({ scope: "eu" });
  expect((await ingress("/restate/scope/eu/call/counter/k/add", 1)).json).toBe(6);

  const writer = await send("/counter/k/wait");
  await until(writer, (row) => row.deploymentId);
  expect(await patch({ new_state: { total: [56] } })).toBe(202);
  expect(await read("total")).toBe(null);
  await statuses(writer, "kill");
  expect((await ingress("/counter/k/add", 1)).json).toBe(9);
});

test("the most specific enabled rule gives the limit, and a batch of rules is all or nothing", async () => {
  const { admin, restart, server } = await startOperating();
  const rule = (pattern, concurrency, more = {}) => ({ pattern, limits: { concurrency }, ...more });
  const put = (...rules) => admin("PUT", "/limits/rules", rules);
  const limitsOf = (...paths) => paths.map((path) => server().gateway.catalog.concurrencyLimit(path));
  await put(rule("*", 9), rule("*/gold", 3), rule("eu/*", 2), rule("eu", 1, { disabled: true }));
  await restart();
  expect(limitsOf("eu", "eu/gold", "us/gold", "us/tin", "eu/gold/x")).toEqual([9, 2, 3, undefined, undefined]);

  expect((await put(rule("us", 5), rule("*", 1, { precondition: { type: "does_not_exist" } }))).status).toBe(409);
  expect((await put(rule("us", 5), rule("a/b/c/d", 1))).status).toBe(422);
  expect(limitsOf("us")).toEqual([9]);
  const matches = { precondition: { type: "matches", version: 1 } };
  expect((await put(rule("*", 4, matches))).json).toMatchObject([{ version: 2, limits: { concurrency: 4 } }]);
  const refs = [{ pattern: "eu/*", expected_version: 1 }, { pattern: "absent" }];
  expect((await admin("POST", "/limits/rules/bulk-delete", refs)).json).toEqual(["eu/*"]);
  expect(limitsOf("us", "eu/gold")).toEqual([4, 3]);
});

test("a service's OpenAPI document has its public routes and schemas whose references resolve", async () => {
  const tree = z.object({ children: z.lazy(() => z.array(tree)) });
  const count = perdure.handlers.handler({ input: perdure.serde.schema(tree) }, async () => 1);
  const secret = perdure.handlers.handler({ ingressPrivate: true }, async () => 1);
  const { admin } = await startRig({ services: [perdure.service({ name: "trees", handlers: { count, secret } })] });
  const { paths, components } = (await admin("GET", "/services/trees/openapi")).json;
  expect(Object.keys(paths)).toEqual([
    "/restate/call/trees/count",
    "/restate/send/trees/count",
    "/restate/invocation/trees/count/{idempotencyKey}/attach",
    "/restate/invocation/trees/count/{idempotencyKey}/output",
  ]);
  expect(components.schemas.countRequest.properties.children.items).toEqual({
    $ref: "#/components/schemas/countRequest",
  });
});

test("what is unknown or unsupported is refused with a message", async () => {
  const { admin } = await startOperating();
  for (const [method, path, body, status, cause] of [
    ["GET", "/v4/kafka-clusters/main", undefined, 501, "does not support /kafka-clusters"],
    ["GET", "/v1/services", undefined, 501, "2 to 4"],
    ["GET", "/services/__proto__", undefined, 404, "not found"],
    ["GET", "/services/tools/handlers/toString", undefined, 404, "no handler"],
    ["PATCH", "/services/tools", { abort_timeout: "5" }, 400, "expected a duration"],
    ["PATCH", "/services/tools", { private: true }, 400, "private"],
    ["PATCH", "/services/tools", { workflow_completion_retention: "1h" }, 400, "no workflow"],
  ]) {
    expect(await admin(method, path, body)).toMatchObject({
      status,
      json: { message: expect.stringContaining(cause) },
    });
  }
});
