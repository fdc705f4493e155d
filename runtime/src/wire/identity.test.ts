import { generateKeyPairSync } from "node:crypto";
import { expect, test } from "vitest";
import { RequestSigner, RequestVerifier } from "./identity.ts";

const pemOf = (type) => generateKeyPairSync(type).privateKey.export({ type: "pkcs8", format: "pem" });
const nowMs = 1_700_000_000_000;
const path = "/invoke/cart/add";
const signer = new RequestSigner(pemOf("ed25519"));
const stranger = new RequestSigner(pemOf("ed25519"));
const verifier = new RequestVerifier([new RequestSigner(pemOf("ed25519")).publicKey, signer.publicKey]);
const faultOf = (headers, at = path, atMs = nowMs) => verifier.faultOf(at, (name) => headers[name], atMs);

test("a signature holds for its path, under any prefix, for a minute either way", () => {
  const headers = signer.headers(path, nowMs);
  expect(faultOf(headers)).toBeUndefined();
  expect(faultOf(headers, `/prefix${path}`, nowMs + 60_000)).toBeUndefined();
  expect(faultOf(headers, "/invoke/cart/pay")).toMatch(/another path/);
  expect(faultOf(headers, path, nowMs + 61_000)).toMatch(/expired/);
  expect(faultOf(headers, path, nowMs - 61_000)).toMatch(/not valid yet/);
});

test("a request that is unsigned, altered or signed by another key is refused", () => {
  const name = "x-restate-jwt-v1";
  const headers = signer.headers(path, nowMs);
  const [head, body] = headers[name].split(".");
  const [, , otherSignature] = signer.headers("/discover", nowMs)[name].split(".");
  expect(faultOf({})).toMatch(/not signed/);
  expect(faultOf({ "x-restate-signature-scheme": "v1" })).toMatch(/has no x-restate-jwt-v1/);
  for (const token of [
    "",
    `${head}.${body}.`,
    `${head}.${body}.${otherSignature}`,
    stranger.headers(path, nowMs)[name],
  ]) {
    expect(faultOf({ ...headers, [name]: token })).toMatch(/not signed by any/);
  }
});

test("a token is used again for a few seconds, and then renewed", () => {
  const first = stranger.headers(path, nowMs + 60_000);
  expect(stranger.headers(path, nowMs + 61_000)).toBe(first);
  expect(stranger.headers(path, nowMs + 70_000)).not.toEqual(first);
});

test("a public key that starts with a zero byte survives base 58", () => {
  let padded = signer;
  while (!padded.publicKey.startsWith("publickeyv1_1")) padded = new RequestSigner(pemOf("ed25519"));
  const headers = padded.headers(path, nowMs);
  expect(new RequestVerifier([padded.publicKey]).faultOf(path, (name) => headers[name], nowMs)).toBeUndefined();
});

test("a malformed key is refused", () => {
  expect(() => new RequestSigner("key")).toThrow(/not an unencrypted private key/);
  expect(() => new RequestSigner(pemOf("x25519"))).toThrow(/x25519, not ed25519/);
  for (const key of ["abc", "publickeyv1_abc", `${signer.publicKey}0`]) {
    expect(() => new RequestVerifier([key])).toThrow(/32 bytes in base 58/);
  }
});
