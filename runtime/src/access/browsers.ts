/** What a browser says about where a request comes from. A page can neither set nor remove these headers. */
import type { IncomingHttpHeaders } from "node:http";

/** Every browser names one of these engines. Tools that only borrow "Mozilla", such as PowerShell, do not. */
const browserAgent = /^Mozilla\/.*(Gecko|Trident)/;

export function authorityOf(headers: IncomingHttpHeaders): string {
  return (headers[":authority"] as string | undefined) ?? headers.host ?? "";
}

/** For a request with an Origin header. The browser's own word comes first, since a proxy may have changed the Host. */
export function isOwnOrigin(origin: string, headers: IncomingHttpHeaders, isTls: boolean): boolean {
  const site = headers["sec-fetch-site"];
  if (site !== undefined) return site === "same-origin";
  const authority = authorityOf(headers).toLowerCase();
  return origin === `https://${authority}` || (!isTls && origin === `http://${authority}`);
}

/** For a request without an Origin header: whether it is an image, a script or a link on another origin's page. */
export function isFromOtherPage(headers: IncomingHttpHeaders): boolean {
  const site = headers["sec-fetch-site"];
  return site !== undefined && site !== "same-origin" && site !== "none";
}

/**
 * Whether a browser sent this GET, and does not vouch for it. "none" covers a link in a mail program, and where that
 * link redirects to. Over plain HTTP beyond loopback a browser sends no Sec-Fetch-Site at all.
 */
export function isUnvouchedGet(headers: IncomingHttpHeaders): boolean {
  const site = headers["sec-fetch-site"];
  return site === undefined ? browserAgent.test(headers["user-agent"] ?? "") : site === "none";
}

export function isNavigation(headers: IncomingHttpHeaders): boolean {
  const destination = headers["sec-fetch-dest"];
  return destination === undefined ? headers["upgrade-insecure-requests"] === "1" : destination === "document";
}
