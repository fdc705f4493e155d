import { createPrivateKey } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import http2 from "node:http2";
import https from "node:https";
import net from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import tls from "node:tls";
import { expect, onTestFinished, test, vi } from "vitest";
import { launch } from "../cli/command.case.ts";
import { adminToken, makeCertificate, nextToken, start, withTokens } from "./access.case.ts";
import { checkIdentity } from "./certificate.ts";

test("both ports speak both versions over TLS, explain plain HTTP, and close with connections open", async () => {
  const identity = makeCertificate();
  const ca = identity.certificate;
  const { ingressUrl, adminUrl, stop } = await start({ tls: identity });
  const closings = [];
  for (const url of [`${ingressUrl}/restate/health`, `${adminUrl}/services`]) {
    const { origin, pathname, port } = new URL(url);
    const address = { host: "127.0.0.1", port: Number(port) };
    const halfShaken = net.connect(address, () => halfShaken.write(Buffer.of(0x16)));
    const garbled = net.connect(address, () => garbled.write(Buffer.alloc(100, 0x16)));
    const silent = tls.connect({ ...address, ca });
    const session = http2.connect(origin, { ca });
    for (const one of [halfShaken, garbled, silent, session]) {
      closings.push(new Promise((resolve) => one.on("error", () => {}).on("close", resolve)));
      one.resume?.();
    }
    expect(await text(session.request({ ":path": pathname }))).toContain("counter");
    expect(session.alpnProtocol).toBe("h2");
    const [response] = await once(https.get(url, { ca, ALPNProtocols: ["http/1.1"] }), "response");
    expect(response.socket.alpnProtocol).toBe("http/1.1");
    expect(await text(response)).toContain("counter");
    const plain = await fetch(url.replace("https", "http"));
    expect([plain.status, await plain.text()]).toEqual([426, expect.stringContaining("use https://")]);
  }
  await stop();
  await Promise.all(closings);
});

test("a bad file is named, with its fault", () => {
  const { certificate, key } = makeCertificate();
  const damage = (pem) => pem.replace(/\n.{20}/, "\n");
  const locked = createPrivateKey(key).export({ type: "pkcs8", format: "pem", cipher: "aes-128-cbc", passphrase: "p" });
  for (const [change, message] of [
    [{ certificate: key }, /^tls\.certificate .* no certificate$/],
    [{ certificate: damage(certificate) }, /^tls\.certificate .* damaged/],
    [{ certificate: certificate + damage(certificate) }, /cannot be used/],
    [{ key: certificate }, /^tls\.key .* no private key$/],
    [{ key: damage(key) }, /^tls\.key .* damaged/],
    [{ key: locked }, /passphrase/],
    [{ key: makeCertificate().key }, /is not the key of/],
  ]) {
    expect(() => checkIdentity({ certificate, key, ...change })).toThrow(message);
  }
  expect(checkIdentity({ certificate: key + certificate, key: key + certificate })).toEqual([]);
  onTestFinished(() => vi.useRealTimers());
  vi.setSystemTime(Date.now() + 3 * 86_400_000);
  expect(checkIdentity({ certificate, key })).toEqual([expect.stringContaining("Clients will refuse")]);
});

test("the command line uses a token and an authority, and says which one it lacks", async () => {
  const { folder, ...identity } = makeCertificate();
  const { adminUrl } = await start({ ...withTokens, tls: identity });
  const sdk = JSON.stringify(new URL("../sdk/index.ts", import.meta.url));
  const module = `import { service } from ${sdk}; export default service({ name: "a", handlers: { b: async () => 1 } });`;
  writeFileSync(join(folder, "a.mjs"), module);
  writeFileSync(join(folder, "token"), `${adminToken}\n`);
  const trust = { PERDURE_TLS_CA: "certificate.pem" };
  const register = ["endpoint", "a.mjs", "--port", "0", "--register", adminUrl];
  const status = ["cluster", "status", "--admin-url", adminUrl];

  const registered = launch(register, folder, { ...trust, PERDURE_ADMIN_TOKEN: adminToken });
  const [served, untrusted, wrong] = await Promise.all([
    launch([...status, "--tls-ca", "certificate.pem", "--admin-token-file", "token"], folder).ended,
    launch(status, folder).ended,
    launch(register, folder, { ...trust, PERDURE_ADMIN_TOKEN: nextToken }).ended,
  ]);
  expect(served).toMatchObject({ code: 0, stdout: expect.stringContaining("are serving") });
  expect(untrusted).toMatchObject({ code: 1, stderr: expect.stringContaining("--tls-ca") });
  expect(wrong).toMatchObject({ code: 1, stderr: expect.stringContaining("does not accept this token") });
  await expect.poll(() => registered.output.stdout, { timeout: 30_000 }).toContain("Registered");
});
