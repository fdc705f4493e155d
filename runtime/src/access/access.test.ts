import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadConfig } from "../config/config.ts";
import { adminToken, ingressToken, nextToken, start, temporaryFolder, withTokens } from "./access.case.ts";
import { createAccess } from "./access.ts";

async function load(variables, files = {}) {
  const folder = temporaryFolder();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return (await loadConfig({ flags: {}, variables, folder })).server;
}

test.each(["127.0.0.1", "127.8.0.1", "::1", "0:0:0:0:0:0:0:1", "::ffff:127.0.0.1", "localhost"])(
  "%s is loopback",
  (host) => expect(createAccess({}, host).warnings).toEqual([]),
);

test.each(["0.0.0.0", "::", "10.0.0.1", "fe80::1%eth0", "127.example", "0"])("admin on %s needs a token", (host) => {
  expect(() => createAccess({}, host)).toThrow(/PERDURE_ADMIN_TOKEN.*--admin-host.*--allow-open-admin/);
  expect(() => createAccess({ adminHost: host }, "127.0.0.1")).toThrow("without a token");
});

test("what is left open on purpose gets a warning", () => {
  const warningsOf = (options) => createAccess(options, "0.0.0.0").warnings.join("\n");
  expect(warningsOf({ adminHost: "127.0.0.1" })).toMatch(/^Ingress is open.*$/);
  expect(warningsOf({ allowOpenAdmin: true })).toMatch(/^The admin API is open.*\nIngress is open.*$/);
  expect(warningsOf(withTokens)).toMatch(/^Tokens cross the network unencrypted.*$/);
});

test("unsafe settings are refused before the data folder is touched", async () => {
  const dataDir = temporaryFolder();
  await expect(start({ dataDir, ingressTokens: [adminToken], adminTokens: [adminToken] })).rejects.toThrow("share a");
  await expect(start({ dataDir, adminOrigins: ["*"] })).rejects.toThrow("set admin-token");
  expect(readdirSync(dataDir)).toEqual([]);
});

test("admin listens on its own address", async () => {
  const { ingressUrl, adminUrl } = await start({ adminHost: "localhost" });
  expect([ingressUrl, adminUrl].map((url) => new URL(url).hostname)).toEqual(["127.0.0.1", "localhost"]);
});

test("tokens and origins are read as people write them", async () => {
  const server = await load(
    { PERDURE_INGRESS_TOKEN_FILE: "tokens", PERDURE_INGRESS_ALLOWED_ORIGINS: "HTTPS://Shop.example:443/, http://a:1" },
    {
      tokens: `\uFEFF# the old one\r\n${ingressToken}\r\n\r\n${nextToken}\r\n`,
      "perdure.toml": `admin-token = ["${adminToken}"]`,
    },
  );
  expect(server).toMatchObject({ ...withTokens, ingressOrigins: ["https://shop.example", "http://a:1"] });
});

test.each([
  [{ PERDURE_ADMIN_TOKEN: `${adminToken},31337` }, {}, /^PERDURE_ADMIN_TOKEN has a token of under 32/],
  [{ PERDURE_ADMIN_TOKEN: `${adminToken}é31337` }, {}, /beyond ASCII/],
  [{ PERDURE_ADMIN_TOKEN: "," }, {}, /holds no token/],
  [{ PERDURE_ADMIN_TOKEN_FILE: "t" }, { t: "# 31337" }, /holds no token/],
  [{ PERDURE_ADMIN_TOKEN_FILE: "t", PERDURE_ADMIN_TOKEN: adminToken }, { t: adminToken }, /keep one$/],
  [{}, { "perdure.toml": "ingress-token = 31337" }, /must be a token in quotes/],
  [{}, { "perdure.toml": 'ingress-token = ""' }, /holds no token/],
  [{ PERDURE_ALLOWED_HOSTS: "runtime:8080" }, {}, /without a scheme or a port/],
  [{ PERDURE_ADMIN_ALLOWED_ORIGINS: "null" }, {}, /must be origins/],
  [{ PERDURE_TLS_KEY: "k" }, { k: "-----BEGIN 31337" }, /needs tls\.certificate/],
  [{ PERDURE_KAFKA: "me:31337@kafka:9092" }, {}, /but is "\.\.\.@kafka:9092"/],
])("%j %j is refused, and no secret is quoted", async (variables, files, pattern) => {
  const { message } = await load(variables, files).catch((error) => error);
  expect(message).toMatch(pattern);
  expect(message).not.toContain("31337");
});
