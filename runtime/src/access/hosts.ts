import { isIP, isIPv4, isIPv6 } from "node:net";

/** Whether only this machine can reach a listener on `host`. Any name but `localhost` may lead anywhere. */
export function isLoopback(host: string): boolean {
  if (isIPv4(host)) return host.startsWith("127.");
  if (!isIPv6(host)) return host.toLowerCase() === "localhost";
  return /^\[::(1|ffff:7f..:\w+)\]$/.test(new URL(`http://[${host.replace(/%.*/, "")}]`).hostname);
}

/**
 * The names under which a port may be addressed. A page whose own name is made to resolve to this machine has the
 * same origin as the port, and only the Host header gives it away. An IP address cannot be rebound.
 */
export class AllowedHosts {
  readonly #patterns: readonly string[];
  #lastAllowed = "";

  /** A pattern is a name, `*.` and a domain, or `*`. */
  constructor(patterns: readonly string[]) {
    this.#patterns = ["localhost", "*.localhost", ...patterns].map((pattern) => pattern.toLowerCase());
  }

  allows(authority: string): boolean {
    // A request without a name is from no browser.
    if (authority === this.#lastAllowed || authority === "") return true;
    const name = nameOf(authority);
    const matches = (pattern: string): boolean =>
      pattern.startsWith("*") ? name.endsWith(pattern.slice(1)) : name === pattern;
    if (isIP(name) === 0 && !this.#patterns.some(matches)) return false;
    this.#lastAllowed = authority;
    return true;
  }
}

export function nameOf(authority: string): string {
  return authority
    .toLowerCase()
    .replace(/\.?(:\d*)?$/, "")
    .replace(/^\[(.*)\]$/, "$1");
}
