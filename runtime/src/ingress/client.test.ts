import { connect, type Ingress, rpc, serde } from "@restatedev/restate-sdk-clients";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { fetchOver, httpVersions } from "../../../test/support/http.ts";
import { startTestServer, type TestServer } from "../../../test/support/server.ts";
import { approval, counter, services, tools } from "./services.case.ts";

describe.each(httpVersions)("Restate's client over %s", (version) => {
  let server: TestServer;
  let client: Ingress;
  beforeAll(async () => {
    server = await startTestServer({ services });
    client = connect({ url: server.ingressUrl, fetch: fetchOver(version) });
  });
  afterAll(() => server?.dispose());

  const stateOnceSet = (key, name) => vi.waitUntil(() => client.objectClient(counter, key).read(name), 30_000);

  test("calls services and objects", async () => {
    expect(await client.serviceClient(tools).echo({ a: ["é"] })).toEqual({ a: ["é"] });
    expect(await client.serviceClient(tools).nothing()).toBeUndefined();
    const totals = await Promise.all(Array.from({ length: 20 }, () => client.objectClient(counter, "many").add(1)));
    expect(totals.toSorted((a, b) => a - b)).toEqual(Array.from({ length: 20 }, (_, index) => index + 1));
  });

  test("passes bytes untouched, in a body of many chunks", async () => {
    const bytes = Buffer.alloc(3_000_000, Uint8Array.of(0, 255, 128));
    const options = rpc.opts({ input: serde.binary, output: serde.binary });
    expect(bytes.equals(await client.serviceClient(tools).bytes(bytes, options))).toBe(true);
  });

  test("sends, with and without a delay", async () => {
    const sent = await client.objectSendClient(counter, "sent").add(2);
    expect(sent).toMatchObject({ status: "Accepted", invocationId: expect.stringMatching(/^inv_1[a-zA-Z\d]{33}$/) });
    expect(await stateOnceSet("sent", "total")).toBe(2);

    const before = Date.now();
    await client.objectSendClient(counter, "later").add(3, rpc.sendOpts({ delay: 150 }));
    expect(await stateOnceSet("later", "total")).toBe(3);
    expect(Date.now()).toBeGreaterThanOrEqual(before + 150);
  });

  test("an idempotency key gives one run, and its result to all who ask", async () => {
    const options = { idempotencyKey: "once" };
    expect(await client.objectClient(counter, "idempotent").add(1, rpc.opts(options))).toBe(1);
    expect(await client.objectClient(counter, "idempotent").add(5, rpc.opts(options))).toBe(1);
    const sent = await client.objectSendClient(counter, "idempotent").add(5, rpc.sendOpts(options));
    expect(sent.status).toBe("PreviouslyAccepted");
    expect(await client.result(sent)).toBe(1);
  });

  test("submits a workflow, peeks, signals and attaches", async () => {
    const workflow = client.workflowClient(approval, "a/b 100% 🍕");
    const { status, invocationId } = await workflow.workflowSubmit();
    expect(status).toBe("Accepted");
    expect(await workflow.workflowSubmit()).toMatchObject({ status: "PreviouslyAccepted", invocationId });
    expect((await workflow.workflowOutput()).ready).toBe(false);
    const attached = workflow.workflowAttach();
    await workflow.decide("yes");
    expect(await attached).toBe("a/b 100% 🍕: yes");
    expect(await workflow.workflowOutput()).toEqual({ ready: true, result: "a/b 100% 🍕: yes" });
    await expect(workflow.decide("no")).rejects.toMatchObject({ status: 409 });
  });

  test("resolves an awakeable, whose first value stands", async () => {
    const result = client.objectClient(counter, "resolved").wait();
    const id = await stateOnceSet("resolved", "awakeable");
    expect(id).toMatch(/^sign_1/);
    await client.resolveAwakeable(id, "first");
    await client.resolveAwakeable(id, "second");
    expect(await result).toBe("first");
  });

  test("rejects an awakeable with code 500", async () => {
    const failed = client
      .objectClient(counter, "rejected")
      .wait()
      .catch((error) => error);
    await client.rejectAwakeable(await stateOnceSet("rejected", "awakeable"), "no flour");
    expect(JSON.parse((await failed).responseText)).toEqual({ code: 500, message: "no flour", source: "invocation" });
  });

  test("a timeout gives 408 and a cancellation 409", async () => {
    await expect(client.serviceClient(tools).impatient()).rejects.toMatchObject({ status: 408 });
    const sent = await client.objectSendClient(counter, "cancelled").wait(rpc.sendOpts({ idempotencyKey: "k" }));
    await stateOnceSet("cancelled", "awakeable");
    await server.gateway.operations.cancel(sent.invocationId);
    await expect(client.result(sent)).rejects.toMatchObject({ status: 409 });
  });

  test("scopes keep keys apart", async () => {
    expect(
      await client
        .scope("north")
        .objectClient(counter, "scoped")
        .add(1, rpc.opts({ limitKey: "a/b" })),
    ).toBe(1);
    expect(await client.scope("south").objectClient(counter, "scoped").add(10)).toBe(10);
    const sent = await client
      .scope("north")
      .objectSendClient(counter, "scoped")
      .add(1, rpc.sendOpts({ idempotencyKey: "k" }));
    expect(await client.result(sent)).toBe(2);
  });
});
