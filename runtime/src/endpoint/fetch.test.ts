import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { createEndpointHandler, endpoint, PauseError, service, TerminalError } from "perdure/fetch";
import { expect, test } from "vitest";
import { RequestSigner } from "../wire/identity.ts";
import { frames, invoking, json, messagesOf, opening, quiet } from "./caller.case.ts";

const handlers = {
  health: async (ctx) => ctx.request().extraArgs,
  scoped: async (ctx) => ctx.scope("a").serviceClient({ name: "s" }).health(),
  pause: async (ctx) => ctx.run(() => Promise.reject(new PauseError("wait"))),
  detailed: async () => Promise.reject(new TerminalError("no", { metadata: { a: "b" } })),
};
const services = [service({ name: "s", handlers })];
const handler = createEndpointHandler({ services, logger: quiet });
const valid = frames(opening(json(0)));
const post = (path, body, headers = invoking()) => new Request(`http://e${path}`, { method: "POST", headers, body });
const manifestType = (version) => `application/vnd.restate.endpointmanifest.v${version}+json`;
const discovering = (accept, headers) => new Request("http://e/discover", { headers: { accept, ...headers } });
const read = async (response, version) => messagesOf(Buffer.from(await response.arrayBuffer()), version);

test("a handler runs, with the platform's further arguments", async () => {
  const [output, end] = await read(await handler(post("/invoke/s/health", valid), "env"));
  expect([Buffer.from(output.result).toString(), end.type]).toEqual(['["env"]', "end"]);
});

test.each([
  [404, "no handler", post("/invoke/s/__proto__", valid)],
  [404, "no handler", post("/invoke/other/health", valid)],
  [404, "not the ingress", post("/s/scoped", valid)],
  [405, "POST", new Request("http://e/invoke/s/health")],
  [415, "v4", post("/invoke/s/health", valid, invoking(4))],
  [415, "v8", post("/invoke/s/health", valid, invoking(8))],
  [415, "accept", discovering("application/json")],
  [400, "before its start", post("/invoke/s/health", null)],
  [400, "inside a frame", post("/invoke/s/health", valid.subarray(0, -1))],
  [400, "1 of 2", post("/invoke/s/health", frames(opening(json(0), { knownEntries: 2 })))],
  [400, "expected a start", post("/invoke/s/health", frames([{ type: "clearAllState" }]))],
  [400, "bad start", post("/invoke/s/health", Buffer.of(0, 0, 0, 0, 0, 0, 0, 1, 0xff))],
  [413, "limit", post("/invoke/s/health", Buffer.of(0, 0, 0, 0, 0xff, 0, 0, 0))],
])("a bad request gets %i: %s", async (status, words, request) => {
  const response = await handler(request);
  expect([response.status, await response.json()]).toEqual([status, { message: expect.stringContaining(words) }]);
});

test.each([
  ["scoped", 6, "V7"],
  ["pause", 6, "V7"],
  ["detailed", 5, "V6"],
])("%s under V%i says that it needs %s", async (name, version, needed) => {
  const response = await handler(post(`/invoke/s/${name}`, valid, invoking(version)));
  expect((await read(response, version)).at(-1).error.message).toContain(`needs service protocol ${needed}`);
});

test("discovery gives the latest manifest in common, and drops no setting", async () => {
  const response = await handler(discovering([2, 9, 3].map(manifestType).join(", ")));
  expect(response.headers.get("content-type")).toBe(manifestType(3));
  expect(await response.json()).toMatchObject({ protocolMode: "REQUEST_RESPONSE", services: [{ name: "s" }] });
  const { fetch } = endpoint()
    .bidirectional()
    .bind(services[0])
    .defaultServiceOptions({ ingressPrivate: true })
    .handler();
  expect(await (await fetch(discovering(manifestType(4)))).json()).toMatchObject({
    protocolMode: "BIDI_STREAM",
    services: [{ ingressPrivate: true }],
  });
  expect((await (await fetch(discovering(manifestType(2)))).json()).message).toContain("s sets ingressPrivate");
});

test("with identity keys, only health is open to all", async () => {
  const [known, stranger] = [1, 2].map(
    () => new RequestSigner(generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" })),
  );
  const guarded = createEndpointHandler({ services, identityKeys: [known.publicKey], logger: quiet });
  const path = "/invoke/s/health";
  const signed = (signer, audience) => post(path, valid, { ...invoking(), ...signer.headers(audience, Date.now()) });
  const refused = [post(path, valid), signed(stranger, path), signed(known, "/discover"), discovering(manifestType(4))];
  for (const request of refused) expect((await guarded(request)).status).toBe(401);
  for (const request of [signed(known, path), new Request("http://e/health")]) {
    expect((await guarded(request)).status).toBe(200);
  }
});

test("cancelling the response aborts the attempt", async () => {
  let signal = null;
  const h = (ctx) => {
    signal = ctx.request().attemptCompletedSignal;
    return ctx.run(() => new Promise(() => {}));
  };
  const stuck = createEndpointHandler({ services: [service({ name: "s", handlers: { h } })], logger: quiet });
  const reader = (await stuck(post("/invoke/s/h", valid))).body.getReader();
  expect(messagesOf((await reader.read()).value)[0].type).toBe("run");
  await Promise.all([once(signal, "abort"), reader.cancel()]);
});
