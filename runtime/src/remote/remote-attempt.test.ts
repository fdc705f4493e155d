import { createServer as createHttp1Server } from "node:http";
import { constants } from "node:http2";
import { expect, test } from "vitest";
import { limits } from "../limits.ts";
import { contentTypeOf } from "../wire/version.ts";
import {
  addressOf,
  bytes,
  framesOf,
  input,
  listen,
  mockDeployment,
  newClient,
  output,
  startAttempt,
  waitFor,
} from "./deployment.case.ts";

const run = (completionId) => ({ type: "run", completionId });
const propose = (completionId) => ({ type: "proposeRun", completionId, result: bytes("r") });
const sleep = (completionId) => ({ type: "sleep", wakeAtMs: 5, completionId });
const woke = (completionId) => ({ type: "completion", of: "sleep", completionId, result: null });
const typesOf = (messages) => messages.map(({ type }) => type);

async function connected({ version = 7, address = {}, ...options } = {}) {
  const deployment = await mockDeployment({ version });
  const { client, clock } = newClient();
  const endpoint = client.endpoint(addressOf(deployment.uri, { protocolVersion: version, ...address }));
  const started = startAttempt(endpoint, options);
  started.commit();
  await waitFor(() => expect(deployment.calls[0]?.chunks).toHaveLength(1));
  return { ...started, call: deployment.calls[0], clock };
}

test("nothing leaves before it is durable, and what one commit releases leaves in one write", async () => {
  const deployment = await mockDeployment();
  const { client } = newClient();
  const endpoint = client.endpoint(addressOf(`${deployment.uri}/base?code=1`, { headers: { "X-Team": "a" } }));
  const state = new Map([["a", bytes("then")]]);
  const { attempt, commit } = startAttempt(endpoint, { isHeld: true, state, journal: [input, sleep(1), sleep(2)] });
  state.set("a", bytes("later"));
  // An attempt that starts later on the same connection shows what has had the time to arrive.
  const overtake = async () => {
    const count = deployment.calls.length;
    startAttempt(endpoint, { service: "other" });
    await waitFor(() => expect(deployment.calls[count]?.chunks).toHaveLength(1));
  };
  await overtake();
  expect(deployment.calls.map(({ headers }) => headers[":path"])).toEqual(["/base/invoke/other/go?code=1"]);
  commit();
  await waitFor(() => expect(deployment.calls[1]?.chunks).toHaveLength(1));
  const call = deployment.calls[1];
  expect(call.headers).toMatchObject({ "x-team": "a", "x-restate-invocation-id": "inv_1" });
  expect(call.chunks[0]).toMatchObject([{ knownEntries: 3 }, input, sleep(1), sleep(2)]);
  expect(call.chunks[0][0].state).toEqual(new Map([["a", bytes("then")]]));

  attempt.notify(woke(2));
  attempt.notify(woke(1));
  attempt.closeInput();
  await overtake();
  expect([call.chunks.length, call.isInputEnded]).toEqual([1, false]);
  commit();
  await waitFor(() => expect(call.isInputEnded).toBe(true));
  expect(call.chunks.slice(1)).toEqual([[woke(2), woke(1)]]);
});

test("state beyond the bound is left out, and the rest is marked as partial", async () => {
  const state = new Map(Object.entries({ large: new Uint8Array(limits.eagerStateBytesMax), small: bytes("1") }));
  const [start] = (await connected({ state })).call.chunks[0];
  expect([start.partialState, [...start.state.keys()]]).toEqual([true, ["small"]]);
});

test.for([
  [7, true, "runAck"],
  [7, false, "completion"],
  [6, true, "completion"],
])("in V%i, a proposal with the ack flag %s is answered by %s", async ([version, requestsAck, type]) => {
  const { attempt, call, heard, commit } = await connected({ version, isHeld: true });
  call.send([run(1)], true);
  call.send([propose(1)], requestsAck);
  await waitFor(() => expect(typesOf(heard)).toEqual(["run", "proposeRun"]));
  attempt.notify({ type: "completion", of: "run", completionId: 1, result: heard[1].result });
  commit();
  await waitFor(() => expect(call.chunks[1]).toMatchObject([{ commandIndex: 1 }, { type, completionId: 1 }]));
});

test("an SDK before V7 is taken to wait while a completion is outstanding and no run is open", async () => {
  const { attempt, call, heard } = await connected({ version: 6, journal: [input, sleep(1)] });
  await waitFor(() => expect(typesOf(heard)).toEqual(["awaiting"]));
  heard.length = 0;
  call.send([run(2), sleep(3)]);
  await waitFor(() => expect(typesOf(heard)).toEqual(["run", "sleep"]));
  call.send([propose(2), sleep(4)]);
  await waitFor(() => expect(typesOf(heard).slice(2)).toEqual(["proposeRun", "sleep", "awaiting"]));
  heard.length = 0;
  attempt.notify(woke(4));
  await waitFor(() => expect(typesOf(heard)).toEqual(["awaiting"]));
  attempt.notify(woke(1));
  attempt.notify(woke(3));
  await waitFor(() => expect(call.chunks.flat()).toContainEqual(woke(3)));
  expect(heard).toHaveLength(1);
});

test("after the output the request is ended, and a response that never ends is reset in time", async () => {
  const { call, heard, clock } = await connected();
  call.send([output, { type: "end" }]);
  await waitFor(() => expect(call.isInputEnded).toBe(true));
  expect(call.stream.closed).toBe(false);
  await clock.advance(limits.deploymentDrainMsMax);
  await waitFor(() => expect(call.stream.rstCode).toBe(constants.NGHTTP2_CANCEL));
  expect(heard).toEqual([output]);
});

test("an abort resets the stream, and nothing more is heard", async () => {
  const { attempt, call, heard } = await connected();
  attempt.abort();
  call.send([output]);
  await waitFor(() => expect(call.stream.rstCode).toBe(constants.NGHTTP2_CANCEL));
  expect(heard).toEqual([]);
});

test("a journal that the version cannot carry fails the attempt", async () => {
  const request = { target: { service: "s", handler: "h", key: "", scope: "a" }, input: bytes(""), headers: [] };
  const endpoint = newClient().client.endpoint(addressOf((await mockDeployment()).uri, { protocolVersion: 6 }));
  const { heard } = startAttempt(endpoint, {
    journal: [input, { type: "send", request, startAtMs: 0, idCompletionId: 1 }],
  });
  await waitFor(() => expect(heard[0]?.error.message).toMatch(/a scope needs service protocol V7/));
});

const answer = (body) => (call) => {
  call.accept();
  call.stream.write(body);
};
const answerAndEnd = (body) => (call) => {
  call.accept();
  call.stream.end(body);
};
const refuse = (status, body) => (call) => {
  call.stream.respond({ ":status": status, "content-type": "text/html" });
  call.stream.end(body);
};

test.for([
  ["a status of 503", refuse(503, "busy"), /status 503: busy$/],
  ["a long refusal", refuse(500, "x".repeat(1e6)), /status 500: x{1024}$/],
  ["a redirect", refuse(307), /redirects are not followed/],
  ["another content type", refuse(200, "<p>"), /'text\/html', not application\/vnd.restate.invocation.v7/],
  ["text", answer("<html>hello</html>"), /has \d+ bytes, and the limit is/],
  ["an unknown type", answer(Buffer.from("0123000000000000", "hex")), /0x0123 is not a type of message/],
  ["a key that is not UTF-8", answer(Buffer.from("04040000000000030a01ff", "hex")), /clearState.*not valid UTF-8/],
  ["a notification", answer(framesOf([woke(1)])), /only the runtime may send it/],
  ["an unknown proposal", answer(framesOf([propose(9)])), /completion 9, which is not a run/],
  ["a repeated proposal", answer(framesOf([run(1), propose(1), propose(1)])), /completion 1, which is not a run/],
  ["a proposal for a sleep", answer(framesOf([sleep(1), propose(1)])), /completion 1, which is not a run/],
  ["a reused id", answer(framesOf([sleep(1), run(1)])), /run command reuses completion 1/],
  ["no terminator", answerAndEnd(framesOf([run(1)])), /ended without an output/],
  ["half a frame", answerAndEnd(framesOf([output]).subarray(0, 9)), /ended inside a frame/],
  ["a reset", (call) => call.stream.close(constants.NGHTTP2_INTERNAL_ERROR), /INTERNAL_ERROR/],
  ["a quiet reset", (call) => call.stream.close(), /stream or its connection was closed/],
  ["refused streams", (call) => call.stream.close(constants.NGHTTP2_REFUSED_STREAM), /refused the stream/],
])("%s costs that attempt one error, and spares its neighbour", async ([, misbehave, reason]) => {
  const onCall = (call) => (call.headers[":path"].includes("good") ? call.accept() : misbehave(call));
  const deployment = await mockDeployment({ onCall });
  const endpoint = newClient().client.endpoint(addressOf(deployment.uri));
  const good = startAttempt(endpoint, { service: "good" });
  const { heard } = startAttempt(endpoint);
  await waitFor(() => expect(heard.at(-1)?.error?.message).toMatch(reason));
  await waitFor(() => expect(deployment.calls.at(-1).stream.closed).toBe(true));
  deployment.calls[0].send([output]);
  await waitFor(() => expect(good.heard).toEqual([output]));
  expect(heard.filter(({ type }) => type === "error")).toMatchObject([{ transport: true }]);
});

test.for([
  ["before the answer", (response) => response.socket.destroy()],
  [
    "in the body",
    (response) =>
      response.writeHead(200, { "content-type": contentTypeOf(7) }).write("\x04", () => response.socket.destroy()),
  ],
])("an HTTP/1.1 connection that is cut %s fails the attempt", async ([, cut]) => {
  const { uri } = await listen(createHttp1Server((_, response) => cut(response)));
  const address = addressOf(uri, { useHttp11: true, protocolMode: "REQUEST_RESPONSE" });
  const { heard } = startAttempt(newClient().client.endpoint(address));
  await waitFor(() => expect(heard).toMatchObject([{ error: { message: expect.stringMatching(/was reset/) } }]));
});
