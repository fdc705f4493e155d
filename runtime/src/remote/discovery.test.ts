import { createServer } from "node:http2";
import { expect, test } from "vitest";
import { limits } from "../limits.ts";
import { addressOf, listen, newClient, waitFor } from "./deployment.case.ts";

const manifestType = "application/vnd.restate.endpointmanifest.v3+json";
const service = (more) => ({ name: "cart", ty: "VIRTUAL_OBJECT", handlers: [{ name: "add" }], ...more });
const manifest = (more) => ({ minProtocolVersion: 5, maxProtocolVersion: 6, services: [service()], ...more });
const withService = (more) => manifest({ services: [service(more)] });

async function discover(body, status = 200, contentType = manifestType) {
  const text = typeof body === "string" ? body : JSON.stringify(body);
  const { uri } = await listen(
    createServer((_, response) => response.writeHead(status, { "content-type": contentType }).end(text)),
  );
  return newClient().client.discover(addressOf(uri));
}

test("a manifest is read without its nulls and unknown fields, and the newest common version is chosen", async () => {
  const handlers = [{ name: "add", ty: null, input: { contentType: null }, novel: 1 }];
  const discovered = await discover(manifest({ maxProtocolVersion: 99, services: [service({ handlers })] }));
  expect(discovered).toMatchObject({ protocolVersion: 7, maxProtocolVersion: 99, protocolMode: "BIDI_STREAM" });
  expect(discovered.services).toEqual([service({ handlers: [{ name: "add", input: {} }] })]);
});

test.for([
  ["is not JSON", "{", /cannot be read as JSON/],
  ["is a list", [], /the whole: .*expected object/],
  ["is too large", " ".repeat(limits.manifestBytesMax + 1), /manifest has over \d+ bytes/],
  ["is too old", manifest({ minProtocolVersion: 1, maxProtocolVersion: 4 }), /V1 to V4.*upgrade its SDK/],
  ["is too new", manifest({ minProtocolVersion: 8, maxProtocolVersion: 9 }), /upgrade the runtime/],
  ["has its versions crossed", manifest({ minProtocolVersion: 7 }), /greater than maxProtocolVersion/],
  ["has a bad name", withService({ name: "a/b" }), /services\[0\].name: a name starts/],
  ["has a handler __proto__", withService({ handlers: [{ name: "__proto__" }] }), /handlers\[0\].name/],
  ["has a bad type", withService({ ty: "ACTOR" }), /services\[0\].ty/],
  ["has a negative timeout", withService({ abortTimeout: -1 }), /abortTimeout/],
  ["breaks a header", withService({ handlers: [{ name: "a", output: { contentType: "a\nb" } }] }), /printable/],
  ["repeats a service", manifest({ services: [service(), service()] }), /two services named 'cart'/],
  ["repeats a handler", withService({ handlers: [{ name: "a" }, { name: "a" }] }), /two handlers named 'a'/],
  ["mixes types", withService({ handlers: [{ name: "a", ty: "WORKFLOW" }] }), /'cart\/a' has the type WORKFLOW/],
])("a manifest that %s is refused", async ([, body, reason]) => {
  await expect(discover(body)).rejects.toMatchObject({ name: "Refusal", message: expect.stringMatching(reason) });
});

test("a redirect and a web page are refused", async () => {
  await expect(discover("", 302)).rejects.toThrow(/status 302 \(redirects are not followed\)/);
  await expect(discover("<p>", 200, "text/html")).rejects.toThrow(/'text\/html', not that of a manifest/);
});

test("a manifest that never ends is given up on, with its connection", async () => {
  let isAsked = false;
  const { uri, sockets } = await listen(
    createServer((_, response) => {
      isAsked = true;
      response.write("{");
    }),
  );
  const { client, clock } = newClient();
  const refusal = client.discover(addressOf(uri)).catch((error) => error);
  await waitFor(() => expect(isAsked).toBe(true));
  await clock.advance(limits.discoveryMsMax);
  expect((await refusal).message).toMatch(/did not send its manifest within/);
  await waitFor(() => expect(sockets.size).toBe(0));
});

test("an address that cannot be used is refused without a connection", async () => {
  const served = await listen(createServer());
  const { uri } = served;
  for (const [address, reason] of [
    [addressOf(uri.replace("http://", "")), /must be an http/],
    [addressOf(uri.replace("http", "ftp")), /must be an http/],
    [addressOf(uri.replace("//", "//a:b@")), /cannot hold a user or password/],
    [addressOf(uri, { headers: { a: "b\r\nc: d" } }), /HTTP does not allow/],
    [addressOf(uri, { headers: { ":path": "/" } }), /HTTP does not allow/],
    [addressOf(uri, { headers: { "Content-Type": "a" } }), /the runtime's to set/],
  ]) {
    const refusal = { status: 400, message: expect.stringMatching(reason) };
    await expect(newClient().client.discover(address)).rejects.toMatchObject(refusal);
  }
  expect(served.connectionCount).toBe(0);
});
