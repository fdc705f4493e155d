import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { launchBrowser, skipsBrowserTests } from "../../../test/support/browser.ts";
import { ask, httpVersions } from "../../../test/support/http.ts";
import { service } from "../sdk/index.ts";
import { bearer, ingressToken, start, withTokens } from "./access.case.ts";

const firefox = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0";
const link = { "sec-fetch-site": "cross-site", "sec-fetch-dest": "document" };
const shop = "https://shop.example";

/** "ok", or the setting that the refusal names. */
async function verdict(version, url, path, { host, ...headers }) {
  const named = host === undefined ? {} : { [version === "HTTP/2" ? ":authority" : "host"]: host };
  const { status, json } = await ask(version, url, path, { headers: { ...headers, ...named } });
  return status === 403 ? /allowed-\w+|allow-links/.exec(json.message)[0] : status === 200 ? "ok" : status;
}

test.each(httpVersions)("tells pages of other origins from other clients, over %s", async (version) => {
  const { ingressUrl, adminUrl } = await start({ allowedHosts: ["Runtime", "*.internal"] });
  for (const [headers, onIngress, onAdmin = onIngress] of [
    [{}, "ok"],
    [{ "user-agent": "Mozilla/5.0 (Windows NT 10.0) WindowsPowerShell/5.1" }, "ok"],
    ...["localhost:1", "LOCALHOST.", "a.localhost", "[::1]:1", "10.1.2.3", "runtime:80", "a.b.internal"].map((host) => [
      { host },
      "ok",
    ]),
    ...["other.example", "localhost.example", "127.0.0.1.example", "xruntime", "xinternal"].map((host) => [
      { host, origin: `http://${host}` },
      "allowed-hosts",
    ]),
    [{ host: "localhost:1", origin: "http://localhost:1" }, "ok"],
    [{ origin: shop, "sec-fetch-site": "same-origin" }, "ok"],
    [{ host: "localhost:1", origin: "http://localhost:2" }, "allowed-origins"],
    [{ host: "runtime", origin: "https://runtime", "sec-fetch-site": "cross-site" }, "allowed-origins"],
    [{ origin: "null" }, "allowed-origins"],
    [{ "sec-fetch-site": "same-site", "sec-fetch-dest": "image" }, "allowed-origins"],
    [link, "allow-links", "allowed-origins"],
    [{ ...link, "sec-fetch-site": "none" }, "allow-links", "ok"],
    [{ "user-agent": firefox }, "allowed-origins", "ok"],
  ]) {
    const found = [
      await verdict(version, ingressUrl, "/tools/nothing", headers),
      await verdict(version, adminUrl, "/services", headers),
    ];
    expect(found, JSON.stringify(headers)).toEqual([onIngress, onAdmin]);
  }
  const probe = await ask("HTTP/1.1", ingressUrl, "/restate/health", { headers: { host: "balancer" } });
  expect(probe).toMatchObject({ status: 200, text: "{}" });
});

test("a token lifts the check of names, but not that of origins; links can be allowed", async () => {
  const { ingressUrl } = await start({ ...withTokens, allowLinks: true });
  const of = (headers) => verdict("HTTP/1.1", ingressUrl, "/tools/nothing", { ...bearer(ingressToken), ...headers });
  expect(await of({ host: "any.example" })).toBe("ok");
  expect(await of({ origin: shop })).toBe("allowed-origins");
  expect(await of(link)).toBe("ok");
  expect(await of({ ...link, "sec-fetch-dest": "iframe" })).toBe("allowed-origins");
});

test.each(["ingress", "admin"])("CORS on %s is for that port and its origins alone", async (port) => {
  const server = await start({ ...withTokens, [`${port}Origins`]: [shop] });
  const [url, otherUrl] =
    port === "admin" ? [server.adminUrl, server.ingressUrl] : [server.ingressUrl, server.adminUrl];
  const wish = { "access-control-request-method": "POST", "access-control-request-headers": "authorization" };
  const preflight = (to, origin) => ask("HTTP/1.1", to, "/query", { method: "OPTIONS", headers: { origin, ...wish } });
  const shared = { "access-control-allow-origin": shop, vary: "origin" };
  expect(await preflight(url, shop)).toMatchObject({
    status: 204,
    headers: { ...shared, "access-control-allow-headers": "authorization" },
  });
  expect(await ask("HTTP/2", url, "/x", { headers: { origin: shop } })).toMatchObject({ status: 401, headers: shared });
  for (const { status, headers } of [await preflight(url, `${shop}.other`), await preflight(otherUrl, shop)]) {
    expect([status, headers["access-control-allow-origin"]]).toEqual([403, undefined]);
  }
});

async function servePage() {
  const server = createServer((_, response) => response.setHeader("content-type", "text/html").end("<body>"));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

test.skipIf(skipsBrowserTests)("in Chromium, only the page of an allowed origin reaches a handler", async () => {
  let calls = 0;
  const bell = service({ name: "bell", handlers: { ring: async () => ++calls } });
  const [friend, other] = [await servePage(), await servePage()];
  const { ingressUrl, adminUrl } = await start({ services: [bell], ingressOrigins: [friend] });
  const ring = `${ingressUrl}/bell/ring`;
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();

  async function statusOf(url, html) {
    await page.goto(other);
    const [response] = await Promise.all([page.waitForResponse(url), page.setContent(html)]);
    await page.waitForLoadState();
    return response.status();
  }
  const form = (url) => `<form method=post action="${url}"></form><script>document.forms[0].submit()</script>`;
  const inFrame = (html) => `<iframe srcdoc='${html}'></iframe>`;
  const register = `${adminUrl}/deployments`;
  expect(await statusOf(ring, inFrame(form(ring)))).toBe(403);
  expect(await statusOf(register, inFrame(form(register)))).toBe(403);
  // This policy makes the browser send the origin `null`.
  expect(await statusOf(ring, inFrame(`<meta name=referrer content=no-referrer>${form(ring)}`))).toBe(403);

  await page.goto(other);
  await page.evaluate(async (url) => {
    await new Promise((onerror) => Object.assign(new Image(), { onerror, src: url }));
    await fetch(url, { method: "POST", mode: "no-cors" }).catch(() => {});
  }, ring);
  await page.setContent(`<a href="${ring}">ring</a>`);
  const [followed] = await Promise.all([page.waitForResponse(ring), page.click("a")]);
  expect([followed.status(), calls]).toEqual([403, 0]);
  await page.waitForURL(ring);

  await page.goto(friend);
  const answer = await page.evaluate(async (url) => {
    const response = await fetch(url, { method: "POST", headers: { "idempotency-key": "k" } });
    return [await response.json(), response.headers.get("x-restate-id")];
  }, ring);
  expect(answer).toEqual([1, expect.stringMatching(/^inv_/)]);
});
