import type { FastifyReply, FastifyRequest } from "fastify";
import { limits } from "../limits.ts";
import { Refusal } from "../protocol/refusal.ts";
import { authorityOf, isFromOtherPage, isNavigation, isOwnOrigin, isUnvouchedGet } from "./browsers.ts";
import { type AllowedHosts, nameOf } from "./hosts.ts";
import type { Tokens } from "./tokens.ts";

export interface GateRules {
  readonly port: "ingress" | "admin";
  readonly tls: TlsIdentity | undefined;
  /** Without them, no token is asked for. */
  readonly tokens: Tokens | undefined;
  /** Those of the other port, which must not be stored if a client sends one here by mistake. */
  readonly otherTokens: Tokens | undefined;
  /** Without them, any name will do. */
  readonly hosts: AllowedHosts | undefined;
  readonly origins: ReadonlySet<string>;
  readonly allowsLinks: boolean;
}

/** A certificate chain and its private key, in PEM. */
export interface TlsIdentity {
  readonly certificate: string;
  readonly key: string;
}

/** A stranger failed a check but asked for an open route, and must learn nothing from the answer. */
export type Admission = "admitted" | "stranger" | "answered";

/** Decides who may use one port. A plain request costs a few look-ups of headers, and no allocation. */
export class Gate {
  readonly tls: TlsIdentity | undefined;
  readonly #rules: GateRules;

  constructor(rules: GateRules) {
    this.tls = rules.tls;
    this.#rules = rules;
  }

  /** Throws a `Refusal`, unless the request may go on or was a preflight. `isOpen` is asked only about strangers. */
  admit(request: FastifyRequest, reply: FastifyReply, isOpen: (request: FastifyRequest) => boolean): Admission {
    const { headers, method } = request.raw;
    const isShared = this.#rules.origins.size > 0 && this.#share(request, reply);
    let refusal = this.#checkHost(request) ?? (isShared ? undefined : this.#checkSender(request));
    if (refusal === undefined && isShared && method === "OPTIONS" && headers["access-control-request-method"]) {
      answerPreflight(request, reply);
      return "answered";
    }
    refusal ??= this.#takeToken(request);
    if (refusal === undefined) return "admitted";
    if ((method === "GET" || method === "HEAD") && isOpen(request)) return "stranger";
    if (refusal.status === 401) reply.header("www-authenticate", `Bearer realm="${this.#rules.port}"`);
    throw refusal;
  }

  /** Lets a page of an allowed origin read the answer. On the raw response, so that streamed answers have it too. */
  #share({ raw: { headers } }: FastifyRequest, { raw: response }: FastifyReply): boolean {
    const { origins } = this.#rules;
    response.setHeader("vary", "origin");
    if (headers.origin === undefined || !(origins.has(headers.origin) || origins.has("*"))) return false;
    response.setHeader("access-control-allow-origin", origins.has("*") ? "*" : headers.origin);
    response.setHeader("access-control-expose-headers", "*");
    return true;
  }

  #checkHost({ raw: { headers } }: FastifyRequest): Refusal | undefined {
    const { hosts, port } = this.#rules;
    const authority = authorityOf(headers);
    if (hosts === undefined || hosts.allows(authority)) return undefined;
    const advice = `add it to the setting allowed-hosts (PERDURE_ALLOWED_HOSTS), or set ${port}-token`;
    return new Refusal(403, `the ${port} port does not answer to the name '${nameOf(authority)}': ${advice}`);
  }

  /** This holds with a token too, since a proxy may add one to whatever a logged-in browser sends. */
  #checkSender({ raw: { headers, method } }: FastifyRequest): Refusal | undefined {
    const { port, tls, allowsLinks } = this.#rules;
    const { origin } = headers;
    if (origin !== undefined) {
      if (isOwnOrigin(origin, headers, tls !== undefined)) return undefined;
      const advice = `the setting ${port}-allowed-origins lists those that may`;
      return new Refusal(403, `a page of the origin '${origin}' may not use the ${port} port: ${advice}`);
    }
    // Only on ingress can a GET change anything.
    const mayInvoke = port === "ingress" && method === "GET";
    if (!isFromOtherPage(headers) && !(mayInvoke && isUnvouchedGet(headers))) return undefined;
    if (mayInvoke && isNavigation(headers)) {
      const advice = "use a client such as curl, or set ingress-allow-links";
      return allowsLinks ? undefined : new Refusal(403, `a link in a browser may not call ingress: ${advice}`);
    }
    const advice = `a page must use fetch, from an origin in the setting ${port}-allowed-origins`;
    return new Refusal(403, `another site's page may not use the ${port} port: ${advice}`);
  }

  /** Removes the token from the request, so that nothing after the gate can store or show it. */
  #takeToken({ raw: { headers } }: FastifyRequest): Refusal | undefined {
    const { tokens, otherTokens, port } = this.#rules;
    const { authorization } = headers;
    if (authorization === undefined) {
      return (
        tokens && new Refusal(401, `the ${port} port needs a token: send the header "authorization: Bearer <token>"`)
      );
    }
    if (tokens !== undefined || otherTokens?.accepts(authorization)) headers.authorization = undefined;
    if (tokens === undefined || tokens.accepts(authorization)) return undefined;
    return new Refusal(401, `the authorization header is not "Bearer" and a token of the setting ${port}-token`);
  }
}

function answerPreflight({ raw: { headers } }: FastifyRequest, reply: FastifyReply): void {
  reply.headers({
    "access-control-allow-methods": "GET, HEAD, POST, PUT, PATCH, DELETE",
    // A wildcard would not cover the authorization header.
    "access-control-allow-headers": headers["access-control-request-headers"] ?? "",
    "access-control-max-age": limits.preflightCacheMs / 1000,
  });
  reply.code(204).send();
}
