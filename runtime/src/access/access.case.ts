import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { startTestServer } from "../../../test/support/server.ts";
import { services } from "../ingress/services.case.ts";

export const [ingressToken, nextToken, adminToken] = ["i", "n", "a"].map((letter) => letter.repeat(32));
export const withTokens = { ingressTokens: [ingressToken, nextToken], adminTokens: [adminToken] };
export const bearer = (token) => ({ authorization: `Bearer ${token}` });

export async function start(options = {}) {
  const server = await startTestServer({ services, ...options });
  onTestFinished(server.dispose);
  return server;
}

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "perdure-access-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A certificate for 127.0.0.1 that is its own authority. */
export function makeCertificate() {
  const folder = temporaryFolder();
  const kind = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
  const names = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out certificate.pem";
  execFileSync("openssl", `${kind} ${names}`.split(" "), { cwd: folder, stdio: "ignore" });
  const [certificate, key] = ["certificate.pem", "key.pem"].map((name) => readFileSync(join(folder, name), "utf8"));
  return { folder, certificate, key };
}
