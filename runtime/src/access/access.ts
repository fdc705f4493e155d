import { checkIdentity } from "./certificate.ts";
import { Gate, type TlsIdentity } from "./gate.ts";
import { AllowedHosts, isLoopback } from "./hosts.ts";
import { Tokens } from "./tokens.ts";

/** Who may use the two ports. docs/security.md describes each setting. */
export interface AccessOptions {
  /** Defaults to the address of ingress. */
  readonly adminHost?: string;
  readonly ingressTokens?: readonly string[];
  readonly adminTokens?: readonly string[];
  readonly allowOpenAdmin?: boolean;
  readonly allowedHosts?: readonly string[];
  readonly ingressOrigins?: readonly string[];
  readonly adminOrigins?: readonly string[];
  readonly allowLinks?: boolean;
  readonly tls?: TlsIdentity;
}

export interface Access {
  readonly ingress: Gate;
  readonly admin: Gate;
  readonly adminHost: string;
  readonly warnings: readonly string[];
}

/** Makes the gates of a server that listens on `host`, or refuses settings that leave it open by accident. */
export function createAccess(options: AccessOptions, host: string, advertiseHost?: string): Access {
  const { adminHost = host, ingressTokens = [], adminTokens = [], allowedHosts = [], tls } = options;
  const warnings = [...checkExposure(options, host, adminHost), ...(tls ? checkIdentity(tls) : [])];
  const [ingress, admin] = [ingressTokens, adminTokens].map((list) => (list.length > 0 ? new Tokens(list) : undefined));
  const names = [host, adminHost, advertiseHost ?? host, ...allowedHosts];

  const gateOf = (port: "ingress" | "admin", tokens?: Tokens, otherTokens?: Tokens): Gate =>
    new Gate({
      port,
      tls,
      tokens,
      otherTokens,
      // A page under a rebound name has no token, and its browser would not accept our certificate.
      hosts: tokens || tls ? undefined : new AllowedHosts(names),
      origins: new Set(port === "ingress" ? options.ingressOrigins : options.adminOrigins),
      allowsLinks: options.allowLinks ?? false,
    });
  return { ingress: gateOf("ingress", ingress, admin), admin: gateOf("admin", admin, ingress), adminHost, warnings };
}

function checkExposure(options: AccessOptions, host: string, adminHost: string): string[] {
  const { ingressTokens = [], adminTokens = [], tls } = options;
  if (adminTokens.some((token) => ingressTokens.includes(token))) {
    throw new Error("ingress-token and admin-token share a token, so every caller could use the admin API: make two");
  }
  if (adminTokens.length === 0 && options.adminOrigins?.includes("*")) {
    throw new Error("admin-allowed-origins is '*', so any web page could control this server: set admin-token");
  }
  const warnings: string[] = [];
  if (!isLoopback(adminHost) && adminTokens.length === 0) {
    if (!options.allowOpenAdmin) {
      const ways =
        "set PERDURE_ADMIN_TOKEN, keep it local with --admin-host 127.0.0.1, or pass --allow-open-admin true";
      throw new Error(`the admin API would listen on ${adminHost} without a token, open to all who reach it: ${ways}`);
    }
    warnings.push(`The admin API is open: whoever reaches ${adminHost} controls this server. Set admin-token.`);
  }
  if (!isLoopback(host) && ingressTokens.length === 0) {
    warnings.push(`Ingress is open: whoever reaches ${host} can call every public handler. Set ingress-token.`);
  }
  const sendsTokens =
    (!isLoopback(host) && ingressTokens.length > 0) || (!isLoopback(adminHost) && adminTokens.length > 0);
  if (sendsTokens && !tls) {
    warnings.push("Tokens cross the network unencrypted, unless a proxy adds TLS. Set tls.certificate and tls.key.");
  }
  return warnings;
}
