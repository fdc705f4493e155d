import { expect } from "vitest";
import { eventually } from "../driver.ts";

export function deploymentCases(kit) {
  const { it, driver, world, call, post, send, result, noted, admin, operate, invocation, reaches } = kit;
  const { sdk } = driver.pairing;

  const versioned = (name, version) =>
    sdk.service({
      name,
      options: { inactivityTimeout: 0, retryPolicy: { maxAttempts: 1, onMaxAttempts: "pause" } },
      handlers: {
        version: async () => version,
        async wait(ctx, key) {
          const { id, promise } = ctx.awakeable();
          await ctx.run("publish", () => world.note(key, id));
          await promise;
          return version;
        },
        async mended(ctx) {
          await ctx.sleep(1);
          if (version === 1) throw new Error("a bug");
          return version;
        },
      },
    });
  const serves = (name, version) => eventually(async () => expect(await call(`${name}/version`)).toBe(version));

  it("registers, lists and removes a deployment", async () => {
    const endpoint = await kit.serveServices([versioned("listed", 1)]);
    expect((await kit.register(endpoint, { dry_run: true })).json.services).toMatchObject([{ name: "listed" }]);
    expect((await admin("GET", "services/listed")).status).toBe(404);

    const { status, json } = await kit.register(endpoint);
    expect([status, json.id]).toEqual([201, expect.stringMatching(/^dp_1[\dA-Za-z]{22}$/)]);
    await serves("listed", 1);
    expect(await kit.register(endpoint, { force: false })).toMatchObject({ status: 200, json: { id: json.id } });
    expect((await kit.register(endpoint, { force: true })).json.id).toBe(json.id);
    const { deployments } = (await admin("GET", "deployments")).json;
    expect(deployments.filter(({ id }) => id === json.id)).toMatchObject([
      { uri: `${endpoint.uri}/`, protocol_type: "BidiStream", services: [{ name: "listed", revision: 2 }] },
    ]);
    expect((await admin("GET", "services/listed")).json).toMatchObject({ ty: "Service", deployment_id: json.id });
    expect(Object.keys((await admin("GET", "services/listed/openapi")).json.paths).join()).toContain("listed/version");

    expect((await admin("DELETE", `deployments/${json.id}`)).status).toBe(501);
    expect((await admin("DELETE", `deployments/${json.id}?force=true`)).status).toBe(202);
    expect((await admin("GET", `deployments/${json.id}`)).status).toBe(404);
    await eventually(async () => expect((await post("listed/version")).status).toBe(404));
  });

  it("starts new invocations on the latest deployment, and keeps those in flight on theirs", async (key) => {
    const first = await kit.deploy([versioned("pinned", 1)]);
    await serves("pinned", 1);
    const [waiting, broken] = [await send("pinned/wait", key), await send("pinned/mended")];
    await Promise.all([reaches(waiting, "suspended"), reaches(broken, "paused")]);
    const awakeable = await noted(key);
    await kit.deploy([versioned("pinned", 2)]);
    await serves("pinned", 2);

    expect(await invocation(waiting, "pinned_deployment_id as id")).toEqual({ id: first.id });
    await call(`restate/awakeables/${awakeable}/resolve`, null);
    expect(await result(waiting)).toBe(1);
    await operate(broken, "resume?deployment=latest");
    expect(await result(broken)).toBe(2);
  });

  it("refuses to change a service's kind unless the change is declared as breaking", async () => {
    await kit.deploy([versioned("changing", 1)]);
    const endpoint = await kit.serveServices([sdk.object({ name: "changing", handlers: { version: async () => 2 } })]);
    expect((await kit.register(endpoint, { force: false })).status).toBe(409);
    expect((await kit.register(endpoint, { force: false, breaking: true })).status).toBe(201);
    await serves("changing/key", 2);
  });

  it.onlyPerdure(
    "Such a message is reported to stop a partition of Restate",
    "keeps a well-framed message that does not decode out of the log",
    async () => {
      const honest = sdk.createEndpointHandler({ services: [versioned("garbled", 1)], logger: () => {} });
      const setState = Uint8Array.of(0x04, 0x03, 0, 0, 0, 0, 0, 3, 0x0a, 0xff, 0xff);
      const endpoint = await driver.serve((request, response) => {
        if (!request.url.startsWith("/invoke")) return honest(request, response);
        request.resume();
        response.writeHead(200, { "content-type": request.headers["content-type"] }).end(setState);
      });
      await kit.register(endpoint);
      const id = await send("garbled/version");
      await reaches(id, "paused");
      expect(await invocation(id, "journal_size")).toEqual({ journal_size: 1 });
    },
  );
}
