import { expect } from "vitest";

/** What docs/restate-compatibility.md lists as missing must be refused, with a message that names it. */
export function unsupportedCases({ it, driver, admin, register }) {
  function expectRefusal({ status, json }, cause: RegExp) {
    expect(json?.message).toMatch(cause);
    expect(status).toBeGreaterThanOrEqual(400);
  }

  for (const path of ["cluster-health", "kafka-clusters", "vqueues", "openapi", "v1/services"]) {
    it(`refuses /${path}`, async () => expectRefusal(await admin("GET", path), /does not support/));
  }

  it("refuses a Lambda ARN, and tokens minted for a deployment", async () => {
    const arn = "arn:aws:lambda:eu-west-1:123456789012:function:example:1";
    expectRefusal(await admin("POST", "deployments", { arn }), /ARNs are not supported/);
    const { uri } = await driver.serveServices([]);
    expectRefusal(await admin("POST", "deployments", { uri, auth: { GoogleIdToken: {} } }), /not supported/);
  });

  it("refuses an endpoint whose protocol is older than version 5", async () => {
    const manifest = { protocolMode: "BIDI_STREAM", minProtocolVersion: 1, maxProtocolVersion: 4, services: [] };
    const endpoint = await driver.serve((_, response) => {
      response.writeHead(200, { "content-type": "application/vnd.restate.endpointmanifest.v2+json" });
      response.end(JSON.stringify(manifest));
    });
    expectRefusal(await register(endpoint), /protocol/);
  });

  it("refuses a query of a table that describes Restate's own workings", async () => {
    expectRefusal(await admin("POST", "query", { query: "select * from sys_scheduler" }), /sys_scheduler/);
  });

  it("refuses a subscription with settings for Restate's Kafka client", async () => {
    const subscription = {
      source: "kafka://local/a",
      sink: "service://tools/echo",
      options: { "fetch.min.bytes": "1" },
    };
    expectRefusal(await admin("POST", "subscriptions", subscription), /fetch\.min\.bytes/);
  });
}
