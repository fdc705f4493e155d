import type { FastifyRequest } from "fastify";
import { expect, test } from "vitest";
import { staffGuard } from "./guards.ts";

const statusOf = (boundHost, token, headers = {}, hostname = "localhost") =>
  staffGuard(
    boundHost,
    token,
  )({ headers, hostname } as FastifyRequest).then(
    () => 200,
    (error) => error.statusCode,
  );

test("without a token, staff routes are open only to this machine", async () => {
  expect(await statusOf("127.0.0.1", undefined)).toBe(200);
  expect(await statusOf("::1", undefined, {}, "[::1]")).toBe(200);
  expect(await statusOf("0.0.0.0", undefined)).toBe(403);
  expect(await statusOf("0.0.0.0", "", { authorization: "Bearer " })).toBe(403);
  expect(await statusOf("127.0.0.1", undefined, {}, "shop.example")).toBe(403);
  expect(await statusOf("127.0.0.1", undefined, { "x-forwarded-for": "192.0.2.1" })).toBe(403);
});

test("a token that is set is always needed", async () => {
  expect(await statusOf("127.0.0.1", "secret")).toBe(401);
  expect(await statusOf("0.0.0.0", "secret", { authorization: "Bearer other" })).toBe(401);
  expect(await statusOf("0.0.0.0", "secret", { authorization: "Bearer secret" })).toBe(200);
});
