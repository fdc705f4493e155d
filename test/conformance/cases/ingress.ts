import { rpc } from "@restatedev/restate-sdk-clients";
import { expect } from "vitest";
import { eventually } from "../driver.ts";

export function ingressCases(kit) {
  const { it, driver, world, ingress, post, call, send, result, attach, noted, admin, operate, invocation } = kit;
  const statusOf = async (...request) => (await post(...request)).status;

  it("serves the official client", async (key) => {
    const { client } = driver;
    expect(await client.serviceClient({ name: "tools" }).echo({ a: 1 })).toEqual({ a: 1 });
    expect(await client.objectClient({ name: "store" }, key).append(1)).toEqual([1]);
    const options = rpc.sendOpts({ delay: 10, idempotencyKey: key });
    expect(await client.result(await client.objectSendClient({ name: "store" }, key).append(2, options))).toEqual([
      1, 2,
    ]);

    const flow = client.workflowClient({ name: "flow" }, key);
    await flow.workflowSubmit();
    expect((await flow.workflowOutput()).ready).toBe(false);
    await flow.resolve("yes");
    expect(await flow.workflowAttach()).toEqual({ value: "yes" });
    expect(await flow.workflowOutput()).toEqual({ ready: true, result: { value: "yes" } });

    const ids = [await send("tools/wait", `${key}/a`), await send("tools/wait", `${key}/b`)];
    await client.resolveAwakeable(await noted(`${key}/a`), 5);
    await client.rejectAwakeable(await noted(`${key}/b`), "no");
    expect(await Promise.all(ids.map(result))).toEqual([{ value: 5 }, { code: 500, message: "no" }]);
  });

  it("gives ids their usual form", async (key) => {
    const { headers, json } = await post("tools/wait/send", key);
    expect(json).toEqual({ invocationId: headers["x-restate-id"], status: "Accepted" });
    expect(json.invocationId).toMatch(/^inv_1[\dA-Za-z]{33}$/);
    expect(await noted(key)).toMatch(/^sign_1[\w-]+$/);
  });

  it("answers a terminal error as JSON, with status 500 if its code is no HTTP status", async () => {
    const metadata = { reason: "expired" };
    const { status, json } = await post("tools/fail", { code: 402, metadata });
    expect([status, json]).toEqual([402, { code: 402, message: "declined", source: "invocation", metadata }]);
    expect(await post("tools/fail", { code: 4242 })).toMatchObject({ status: 500, json: { code: 4242 } });
  });

  it("passes bytes, and answers nothing with an empty body and no content type", async () => {
    const headers = { "content-type": "application/octet-stream" };
    const bytes = await ingress("tools/bytes", { method: "POST", headers, body: Uint8Array.of(0, 255, 10) });
    expect([[...bytes.body], bytes.headers["content-type"]]).toEqual([[10, 255, 0], headers["content-type"]]);
    const nothing = await post("tools/nothing");
    expect([nothing.status, nothing.text, nothing.headers["content-type"]]).toEqual([200, "", undefined]);
  });

  it("refuses bad requests", async (key) => {
    expect({
      contentType: await statusOf("tools/echo", 1, { "content-type": "text/plain" }),
      notJson: (
        await ingress("tools/echo", { method: "POST", headers: { "content-type": "application/json" }, body: "{" })
      ).status,
      privateService: await statusOf("private/ping"),
      privateHandler: await statusOf("tools/hidden"),
      delayedCall: await statusOf("tools/echo?delay=1s", 1),
      idempotentWorkflow: await statusOf(`flow/${key}/run`, undefined, { "idempotency-key": key }),
    }).toEqual({
      contentType: 400,
      notJson: 400,
      privateService: 400,
      privateHandler: 400,
      delayedCall: 400,
      idempotentWorkflow: 400,
    });
    expect([await statusOf("unknown/echo"), await statusOf("tools/unknown")]).toEqual([404, 404]);
    expect(await call("tools/relay", { service: "private", method: "ping", parameter: 1 })).toEqual({ value: "pong" });
  });

  it("makes a service private and public again from the admin API", async () => {
    expect((await admin("PATCH", "services/adjustable", { public: false })).json).toMatchObject({ public: false });
    await eventually(async () => expect(await statusOf("adjustable/ping")).toBe(400));
    await admin("PATCH", "services/adjustable", { public: true });
    await eventually(async () => expect(await statusOf("adjustable/ping")).toBe(200));
  });

  it("runs concurrent requests with one idempotency key once", async (key) => {
    const headers = { "idempotency-key": key };
    expect(await Promise.all([1, 2, 3].map(() => call("tools/count", key, headers)))).toEqual([1, 1, 1]);
    expect(await call("tools/count/send", key, headers)).toMatchObject({ status: "PreviouslyAccepted" });
    expect(world.count(key)).toBe(1);
  });

  it("gives 470 for the output of unfinished work, and 404 for an unknown id", async (key) => {
    const id = await send("tools/wait", key);
    expect((await ingress(`restate/invocation/${id}/output`)).status).toBe(470);
    await operate(id, "kill");
    await operate(id, "purge");
    expect((await attach(id)).status).toBe(404);
    expect((await ingress(`restate/workflow/flow/${key}/attach`)).status).toBe(404);
  });

  it("has the routes under /restate/call, send, attach, output and lookup", async (key) => {
    expect(await call(`restate/call/store/${key}/append`, 1)).toEqual([1]);
    const { invocationId } = await call(`restate/send/store/${key}/append`, 2, { "idempotency-key": "k" });
    const described = { target: "idempotentInvocation", service: "store", key, handler: "append", idempotencyKey: "k" };
    expect(await call("restate/lookup", described)).toEqual({ invocationId });
    expect(await call("restate/attach", described)).toEqual([1, 2]);
    expect((await ingress(`restate/output/${invocationId}`)).json).toEqual([1, 2]);
  });

  it("takes odd keys as they are", async () => {
    const keys = await Promise.all(["", "..", "100%", "%zz"].map((key) => call(`store/${key}/key`)));
    expect(keys).toEqual(["", "..", "100%", "%zz"]);
    expect(await statusOf("store/%ff/key")).toBe(400);
  });

  it("reads a key with a slash, a percent sign, a space and an emoji alike on every route", async (unique) => {
    const key = `a/b %2F 🍕${unique}`;
    const escaped = encodeURIComponent(key);
    await call("tools/relay", { service: "store", method: "append", key, parameter: 1 });
    expect(await call(`store/${escaped}/append`, 2)).toEqual([1, 2]);
    await call("tools/relay", { service: "flow", method: "resolve", key, parameter: 1 });
    await send(`flow/${escaped}/run`);
    expect((await ingress(`restate/workflow/flow/${escaped}/attach`)).json).toEqual({ value: 1 });
    expect(await call(`flow/${escaped}/dump`)).toEqual({ key });
  });

  it.onlyPerdure(
    "Restate refuses a header that is not ASCII",
    "reads such an idempotency key alike on every route",
    async (unique) => {
      const key = `a/b %2F 🍕${unique}`;
      await call("tools/relay", { service: "tools", method: "count", parameter: unique, idempotencyKey: key });
      expect(await call("tools/count", unique, { "idempotency-key": Buffer.from(key).toString("latin1") })).toBe(1);
      expect((await ingress(`restate/invocation/tools/count/${encodeURIComponent(key)}/attach`)).json).toBe(1);
    },
  );

  it.onlyPerdure("Restate accepts it", "refuses an empty idempotency key", async () => {
    expect(await statusOf("tools/echo", 1, { "idempotency-key": "" })).toBe(400);
  });

  it("reads delays", async () => {
    const delays = ["1h 30m", "1.5s", "PT0.5S", "0", "5", "P1M"];
    const statuses = delays.map((delay) => statusOf(`tools/echo/send?delay=${encodeURIComponent(delay)}`, 1));
    expect(await Promise.all(statuses)).toEqual([202, 202, 202, 202, 400, 400]);
  });

  it("keeps a delay of three years", async (key) => {
    const earliest = Date.now() + 1095 * 86_400_000;
    const { invocationId, executionTime } = await call("tools/count/send?delay=1095d", key);
    expect(Date.parse(executionTime)).toBeGreaterThanOrEqual(earliest);
    await call("tools/sleep", 100);
    expect([await invocation(invocationId), world.count(key)]).toEqual([{ status: "scheduled" }, 0]);
  });

  it.onlyPerdure("Restate cleans up once an hour", "forgets a result when its retention ends", async (key) => {
    const { headers } = await post("forgetful/ping", undefined, { "idempotency-key": key });
    await eventually(async () => expect((await attach(headers["x-restate-id"])).status).toBe(404));
  });

  it.onlyPerdure("Restate keeps it", "forgets the promise of a workflow that never runs", async (key) => {
    await call(`brief/${key}/resolve`);
    await eventually(async () => expect(await call(`brief/${key}/peek`)).toBe(false));
  });

  it("fails an invocation whose entry is too large, and goes on with its key", async (key) => {
    expect(await statusOf(`store/${key}/oversized`)).toBeGreaterThanOrEqual(400);
    await call(`store/${key}/append`, 1);
    expect(await call(`store/${key}/dump`)).toEqual({ list: [1] });
  });
}
