/** Downloads a page, summarises it, and waits for a person to approve. Kill it at any time, and start it again. */
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { startRuntime } from "perdure/runtime";
import { digest, reviews } from "./digest.ts";

const article = "<p>The ferry runs again from Monday. It leaves every hour. Bicycles travel free.</p>";
const escaped = (text: string): string => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);

const runtime = await startRuntime({
  services: [digest, reviews],
  dataDir: process.env.DATA_DIR ?? ".perdure/examples/approval",
});

async function answer({ url = "", method }: IncomingMessage, response: ServerResponse): Promise<unknown> {
  response.setHeader("content-type", "text/html; charset=utf-8").setHeader("cache-control", "no-store");
  if (url === "/article") return response.end(article);
  const [, token, decision] = /^\/review\/([\w-]{32})(?:\/(approve|reject))?$/.exec(url) ?? [];
  // Mail scanners and previews open links, so only a POST decides.
  if (token && decision && method === "POST") {
    await runtime.serviceClient(reviews).decide({ token, approved: decision === "approve" });
    return response.writeHead(303, { location: `/review/${token}` }).end();
  }
  const review = token && (await runtime.serviceClient(reviews).show(token));
  if (!review) return response.writeHead(404).end("There is no such review.");
  const buttons = `<form method="post">
    <button formaction="/review/${token}/approve">Approve</button>
    <button formaction="/review/${token}/reject">Ask for another draft</button></form>`;
  return response.end(`<!doctype html><html lang="en"><title>Review</title><h1>Review</h1>
    <blockquote>${escaped(String(review.data))}</blockquote>
    ${review.state === "pending" ? buttons : `<p>This review is ${review.state}.</p>`}`);
}

const server = createServer((request, response) => {
  answer(request, response).catch(() => response.writeHead(503).end("Please try again."));
}).listen(Number(process.env.PORT ?? 3000), "127.0.0.1");
await once(server, "listening");
const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
console.log(`Serving ${origin}. Links that were printed before still work.`);

const ferry = runtime.workflowClient(digest, "ferry");
await ferry.workflowSubmit({ url: `${origin}/article` });
console.log(`Approved: ${await ferry.workflowAttach()}`);
