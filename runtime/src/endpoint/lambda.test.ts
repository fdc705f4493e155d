import zlib from "node:zlib";
import { createEndpointHandler, service } from "perdure/lambda";
import { expect, test } from "vitest";
import { frames, invoking, json, messagesOf, opening, quiet } from "./caller.case.ts";

const handlers = {
  step: (ctx) => ctx.run(() => ctx.request().extraArgs[0].awsRequestId),
  echo: async (_, text) => text,
};
const handler = createEndpointHandler({ services: [service({ name: "s", handlers })], logger: quiet });
const event = (name, bytes, headers) => ({
  rawPath: `/invoke/s/${name}`,
  requestContext: { http: { method: "POST" } },
  headers: { "Content-Type": invoking()["content-type"], ...headers },
  body: bytes.toString("base64"),
  isBase64Encoded: true,
});

test("a step runs, and the attempt suspends until its result is stored", async () => {
  const { statusCode, body } = await handler(event("step", frames(opening(json(0)))), { awsRequestId: "r1" });
  const messages = messagesOf(Buffer.from(body, "base64")).filter(({ type }) => type !== "awaiting");
  expect([statusCode, ...messages.map(({ type }) => type)]).toEqual([200, "run", "proposeRun", "suspend"]);
  expect(Buffer.from(messages[1].result).toString()).toBe('"r1"');
});

test.runIf(zlib.zstdCompressSync)("large bodies are compressed both ways", async () => {
  const input = json("x".repeat(4_000_000));
  const encodings = { "content-encoding": "zstd", "accept-encoding": "zstd" };
  const { headers, body } = await handler(event("echo", zlib.zstdCompressSync(frames(opening(input))), encodings), {});
  expect(headers["content-encoding"]).toBe("zstd");
  expect(input.equals(messagesOf(zlib.zstdDecompressSync(Buffer.from(body, "base64")))[0].result)).toBe(true);
  expect((await handler(event("echo", json("not zstd"), encodings), {})).statusCode).toBe(400);
});

test("what is not a request of the runtime gets a status", async () => {
  for (const bad of [null, {}, "text", event("echo", Buffer.alloc(0))]) {
    expect((await handler(bad, {})).statusCode).toBe(400);
  }
  expect((await handler(event("echo", json(0), { "content-encoding": "br" }), {})).statusCode).toBe(415);
});
