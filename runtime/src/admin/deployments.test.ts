import { generateKeyPairSync } from "node:crypto";
import * as restate from "@restatedev/restate-sdk";
import * as perdure from "perdure";
import { expect, test } from "vitest";
import { inProcessDeploymentId } from "../catalog/deployment.ts";
import { startEndpoint, startRig } from "./admin.case.ts";

const oven = (label, sdk = restate, options = {}) =>
  sdk.workflow({
    name: "oven",
    options,
    handlers: {
      run: async (ctx) => `${label} ${await ctx.promise("done")}`,
      done: async (ctx) => ctx.promise("done").resolve("baked"),
      label: async () => label,
      token: async (ctx) => ctx.request().attemptHeaders.get("x-token"),
    },
  });

async function register(rig, services, body = {}) {
  const endpoint = await startEndpoint(services);
  const { status, json } = await rig.admin("POST", "/deployments", { uri: endpoint.uri, ...body });
  expect(status, json.message).toBe(201);
  return { ...endpoint, id: json.id };
}

async function startBaking(rig, key) {
  const { invocationId } = (await rig.ingress(`/oven/${key}/run/send`)).json;
  await rig.until(invocationId, (row) => row.deploymentId);
  return invocationId;
}

const label = async (rig) => (await rig.ingress("/oven/any/label")).json;

test("new invocations go to the latest deployment, and those in flight stay on theirs across a restart", async () => {
  const rig = await startRig();
  const first = await register(rig, [oven("one")]);
  const old = await startBaking(rig, "a");
  const second = await register(rig, [oven("two")], { additional_headers: { "X-Token": "t" }, metadata: { git: "1" } });
  await rig.restart();

  expect(await label(rig)).toBe("two");
  expect((await rig.ingress("/oven/a/token")).json).toBe("t");
  await rig.ingress("/oven/a/done");
  expect(await rig.result(old)).toBe("one baked");
  const { deployments } = (await rig.admin("GET", "/v4/deployments")).json;
  expect(deployments).toMatchObject([
    { id: first.id, uri: first.uri, protocol_type: "BidiStream", services: [{ name: "oven", revision: 1 }] },
    { id: second.id, metadata: { git: "1" }, services: [{ name: "oven", revision: 2 }] },
  ]);
});

test("registering an address again changes nothing without force, or in a dry run", async () => {
  const rig = await startRig();
  const { id, uri, serve } = await register(rig, [oven("one")]);
  serve([restate.service({ name: "oven", handlers: { label: async () => "plain" } })]);
  const again = (body, prefix = "") => rig.admin("POST", `${prefix}/deployments`, { uri: uri.slice(0, -1), ...body });
  const reply = (status, revision, ty) => ({ status, json: { id, services: [{ revision, ty }] } });

  expect(await again({})).toMatchObject(reply(200, 1, "Workflow"));
  expect((await again({ force: false }, "/v2")).status).toBe(409);
  expect(await again({ force: true, dry_run: true })).toMatchObject(reply(200, 2, "Service"));
  expect((await rig.admin("GET", "/services/oven")).json.revision).toBe(1);
  expect(await again({ force: true })).toMatchObject(reply(200, 2, "Service"));
  expect(await again({}, "/v2")).toMatchObject(reply(201, 3, "Service"));
  expect((await rig.ingress("/oven/label")).json).toBe("plain");
});

test("registrations at the same moment make one deployment, and a change of type needs breaking", async () => {
  const rig = await startRig();
  const first = await startEndpoint([oven("one")]);
  const replies = await Promise.all([1, 2, 3].map(() => rig.admin("POST", "/deployments", { uri: first.uri })));
  expect(replies.map(({ status }) => status).sort()).toEqual([200, 200, 201]);

  const { uri } = await startEndpoint([restate.service({ name: "oven", handlers: { label: async () => "plain" } })]);
  expect((await rig.admin("POST", "/deployments", { uri })).status).toBe(409);
  expect((await rig.admin("POST", "/deployments", { uri, breaking: true })).status).toBe(201);
});

test("removal brings the earlier revision back, and a stranded invocation can resume on it", async () => {
  const rig = await startRig();
  await register(rig, [oven("one")]);
  const { id } = await register(rig, [oven("two")]);
  const stranded = await startBaking(rig, "a");
  expect((await rig.admin("DELETE", `/deployments/${id}`)).status).toBe(501);
  expect((await rig.admin("DELETE", `/deployments/${id}?force=true`)).status).toBe(202);
  expect((await rig.admin("GET", `/deployments/${id}`)).status).toBe(404);
  await rig.restart();

  expect(await label(rig)).toBe("one");
  await rig.until(stranded, (row) => row.failures?.last.message.includes(`no longer deployed on ${id}`));
  await rig.admin("PATCH", `/invocations/${stranded}/pause`);
  expect((await rig.admin("PATCH", `/invocations/${stranded}/resume?deployment=${id}`)).status).toBe(400);
  expect((await rig.admin("PATCH", `/invocations/${stranded}/resume?deployment=latest`)).status).toBe(200);
  await rig.ingress("/oven/a/done");
  expect(await rig.result(stranded)).toBe("one baked");
});

test("an update moves a deployment with its invocations, and does not make it the latest", async () => {
  const rig = await startRig();
  const first = await register(rig, [oven("one")]);
  const old = await startBaking(rig, "a");
  await register(rig, [oven("two")]);
  const { uri } = await startEndpoint([
    oven("mended"),
    restate.service({ name: "extra", handlers: { f: async () => 1 } }),
  ]);
  const update = async (body) => (await rig.admin("PATCH", `/deployments/${first.id}`, body)).json;

  expect(await update({ uri })).toMatchObject({ uri, services: [{ name: "oven" }] });
  expect((await update({ overwrite: true })).services).toMatchObject([{ revision: 1 }, { name: "extra" }]);
  await first.close();
  await rig.ingress("/oven/a/done");
  expect(await rig.result(old)).toBe("mended baked");
  expect(await label(rig)).toBe("two");
});

test("a call that was accepted before its handler was dropped runs on the revision that has it", async () => {
  const rig = await startRig();
  const wait = async (ctx) => {
    ctx.set("waiting", true);
    await ctx.awakeable().promise;
  };
  await register(rig, [restate.object({ name: "till", handlers: { wait, old: async () => "old" } })]);
  const blocker = (await rig.ingress("/till/a/wait/send")).json.invocationId;
  const queued = (await rig.ingress("/till/a/old/send")).json.invocationId;
  await register(rig, [restate.object({ name: "till", handlers: { wait } })]);
  expect((await rig.ingress("/till/a/old")).status).toBe(404);
  await rig.admin("PATCH", `/invocations/${blocker}/kill`);
  expect(await rig.result(queued)).toBe("old");
});

test("code in process outranks a registered deployment, and cannot be displaced", async () => {
  const rig = await startRig();
  const { uri } = await register(rig, [oven("remote")]);
  const old = await startBaking(rig, "a");
  await rig.restart({ services: [oven("local", perdure)] });

  expect(await label(rig)).toBe("local");
  await rig.ingress("/oven/a/done");
  expect(await rig.result(old)).toBe("remote baked");
  const refused = { status: 409, json: { message: expect.stringContaining("own process") } };
  expect(await rig.admin("POST", "/deployments", { uri, force: true })).toMatchObject(refused);
  expect(await rig.admin("DELETE", `/deployments/${inProcessDeploymentId}?force=true`)).toMatchObject(refused);
});

test("a service's settings can be changed, and last until its next revision", async () => {
  const rig = await startRig();
  const { uri } = await register(rig, [oven("one", restate, { abortTimeout: 5000, workflowRetention: 3_600_000 })]);
  const settings = async () => (await rig.admin("GET", "/services/oven")).json;
  const declared = { public: true, abort_timeout: "5s", workflow_completion_retention: "1h" };
  expect(await settings()).toMatchObject(declared);

  await rig.admin("PATCH", "/services/oven", { public: false, workflow_completion_retention: "36h" });
  await rig.admin("PATCH", "/services/oven", { abort_timeout: "90s", retry_policy: { on_max_attempts: "Kill" } });
  await rig.restart();
  expect(await settings()).toMatchObject({ abort_timeout: "1m 30s", workflow_completion_retention: "1d 12h" });
  expect(rig.server().gateway.catalog.handler("oven", "run")).toMatchObject({
    abortTimeoutMs: 90_000,
    workflowRetentionMs: 129_600_000,
    retry: { onAttemptsMax: "kill" },
  });
  expect((await rig.ingress("/oven/a/label")).status).toBe(400);

  await rig.admin("POST", "/deployments", { uri, force: true });
  expect(await settings()).toMatchObject(declared);
});

test("requests are signed with the identity key, and a bad key stops the start", async () => {
  const identityKeyPem = generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" });
  const [signing, plain] = [await startRig({ identityKeyPem }), await startRig()];
  const { uri } = await startEndpoint([oven("one")], { identityKeys: [signing.server().identityPublicKey] });
  expect((await plain.admin("POST", "/deployments", { uri })).json.message).toContain("401");
  await signing.admin("POST", "/deployments", { uri });
  expect(await label(signing)).toBe("one");
  await expect(startRig({ identityKeyPem: "nonsense" })).rejects.toThrow(/key/);
});

test("a bad registration is refused with its cause, and leaves nothing", async () => {
  const rig = await startRig();
  const { uri, close } = await startEndpoint([oven("one")]);
  for (const [body, cause] of [
    [{}, "uri: expected the endpoint's URL"],
    [{ uri: "localhost:9080" }, "http:// or https://"],
    [{ uri: uri.replace("//", "//me:secret@") }, "user or password"],
    [{ arn: "arn:aws:lambda:eu-west-1:1:function:f:1" }, "Lambda ARNs are not supported"],
    [{ uri, auth: { GoogleIdToken: {} } }, "not supported"],
    [{ uri, additional_headers: { a: "b\r\nc: d" } }, "HTTP does not allow"],
    [{ uri, additional_headers: { "Content-Type": "b" } }, "the runtime's to set"],
    [{ uri, dry_run: "true" }, "dry_run"],
    [{ uri, dryRun: true }, "dryRun"],
  ]) {
    const reply = await rig.admin("POST", "/deployments", body);
    expect(reply).toMatchObject({ status: 400, json: { message: expect.stringContaining(cause) } });
  }
  await close();
  expect((await rig.admin("POST", "/deployments", { uri })).json.message).toContain(uri.slice(0, -1));
  expect((await rig.admin("GET", "/deployments")).json).toEqual({ deployments: [] });
});
