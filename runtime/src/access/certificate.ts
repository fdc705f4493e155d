import { createPrivateKey, type KeyObject, X509Certificate } from "node:crypto";
import { createSecureContext } from "node:tls";
import type { TlsIdentity } from "./gate.ts";

/** Reads the first certificate of a file. `place` names the setting in an error. */
export function certificateIn(pem: string, place: string): X509Certificate {
  try {
    return new X509Certificate(pem);
  } catch (cause) {
    const found = pem.includes("BEGIN CERTIFICATE-") ? "a damaged certificate" : "no certificate";
    throw new Error(`${place} must name a certificate in PEM, but the file holds ${found}`, { cause });
  }
}

function keyIn(pem: string, place: string): KeyObject {
  if (pem.includes("ENCRYPTED")) {
    throw new Error(`${place} names a key with a passphrase: remove that with \`openssl pkey\``);
  }
  try {
    return createPrivateKey(pem);
  } catch (cause) {
    const found = pem.includes("PRIVATE KEY-") ? "a damaged key" : "no private key";
    throw new Error(`${place} must name a private key in PEM, but the file holds ${found}`, { cause });
  }
}

/** Refuses files that cannot serve TLS, and gives warnings. A wrong date only warns: stored work should go on. */
export function checkIdentity({ certificate, key }: TlsIdentity): string[] {
  const leaf = certificateIn(certificate, "tls.certificate");
  if (!leaf.checkPrivateKey(keyIn(key, "tls.key"))) {
    throw new Error("tls.key is not the key of the first certificate in tls.certificate, which must be the server's");
  }
  try {
    createSecureContext({ cert: certificate, key });
  } catch (cause) {
    throw new Error(`tls.certificate and tls.key cannot be used: ${(cause as Error).message}`, { cause });
  }
  const { validFrom, validTo } = leaf;
  if (Date.parse(validFrom) <= Date.now() && Date.now() <= Date.parse(validTo)) return [];
  return [`Clients will refuse the certificate in tls.certificate: it is valid from ${validFrom} to ${validTo}`];
}
