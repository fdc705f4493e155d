import { randomUUID } from "node:crypto";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startDemoProcess } from "../support/demo.ts";
import { demoClient, eventually } from "../support/orders.ts";
import { newShopper } from "../support/shopper.ts";
import { startJaeger } from "./jaeger.ts";

let jaeger: Awaited<ReturnType<typeof startJaeger>>;
beforeAll(async () => {
  jaeger = await startJaeger();
});
afterAll(() => jaeger?.stop());

test.for(["http/protobuf", "grpc", "http/json"])(
  "an order is one trace across a SIGKILL, over %s",
  async (protocol) => {
    const variables = {
      OTEL_EXPORTER_OTLP_ENDPOINT: protocol === "grpc" ? jaeger.grpcUrl : jaeger.httpUrl,
      OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
      OTEL_EXPORTER_OTLP_COMPRESSION: protocol === "http/protobuf" ? "none" : "gzip",
    };
    const demo = await startDemoProcess({ drivers: 2, variables });
    onTestFinished(demo.stop);
    const id = await (await newShopper(demo.webUrl)).place(randomUUID(), { deliveryDelay: 5000 });
    const headers = { "content-type": "application/json" };

    const query = `select trace_id from sys_invocation where target = 'order-workflow/${id}/run'`;
    const sql = {
      method: "POST",
      headers: { ...headers, accept: "application/json" },
      body: JSON.stringify({ query }),
    };
    const [{ trace_id: traceId }] = (await (await fetch(`${demo.adminUrl}/query`, sql)).json()).rows;
    const traceWith = (name) =>
      eventually(async () => {
        const [trace] = await jaeger.read(`traces/${traceId}`);
        const ids = new Set(trace.spans.map(({ spanID }) => spanID));
        expect(trace.spans.map(({ operationName }) => operationName)).toContain(name);
        const orphans = trace.spans.filter(({ references }) => references.some(({ spanID }) => !ids.has(spanID)));
        return { ...trace, ids, orphans };
      });

    await traceWith("run charge");
    await demoClient(demo).reached(id, "SCHEDULED");
    const killedAtMicroseconds = Date.now() * 1000;
    await demo.restart();
    const { spans, processes, ids } = await eventually(async () => {
      const trace = await traceWith("order-workflow/run");
      expect(trace.orphans).toEqual([]);
      return trace;
    });

    const named = (name) => spans.filter(({ operationName }) => operationName === name);
    expect(ids.size).toBe(spans.length);
    expect(spans.filter(({ references }) => references.length === 0)).toEqual(named("PUT /api/orders/:id"));
    // The order does not wait for its listings or the best sellers, so their spans may still be on the way.
    expect(Object.values(processes).map(({ serviceName }) => serviceName)).toEqual(
      expect.arrayContaining(["shop", "order-workflow", "delivery-manager", "driver-matcher", "driver-digital-twin"]),
    );
    for (const name of [
      "PUT /api/orders/:id",
      "order-workflow/run",
      "run price",
      "run charge",
      "run send to kitchen",
      "order-workflow/finishedPreparation",
      "send delivery-manager/start",
      "call driver-matcher/requestDriver",
      "driver-digital-twin/assignDelivery",
      "driver-digital-twin/notifyDeliveryPickup",
      "order-workflow/notifyDeliveryDelivered",
    ]) {
      expect(named(name), name).toHaveLength(1);
    }
    // The scheduled wait and each deadline is a sleep.
    expect(named("sleep")).not.toEqual([]);
    expect(named("driver-digital-twin/handleDriverLocationUpdateEvent")).not.toEqual([]);
    const [run] = named("order-workflow/run");
    expect(run.startTime).toBeLessThan(killedAtMicroseconds);
    expect(run.startTime + run.duration).toBeGreaterThan(killedAtMicroseconds);
    expect(demo.output()).not.toMatch(/"level":"(warn|error)"/);
  },
);
