import { existsSync } from "node:fs";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import fastifyStatic from "@fastify/static";
import fastify from "fastify";
import { addApiRoutes, type InSpan } from "./api.ts";

export interface ShopOptions {
  ingressUrl: string;
  ingressToken?: string;
  /** Defaults to 127.0.0.1. */
  host?: string;
  /** 0 lets the system pick one. */
  port: number;
  inSpan?: InSpan;
}

export interface Shop {
  url: string;
  stop(): Promise<void>;
}

const BODY_BYTES_MAX = 64 * 1024;

function findBuiltPage(): string {
  const runsFromSource = import.meta.url.endsWith(".ts");
  const folder = fileURLToPath(new URL(runsFromSource ? "../../dist/webui/public" : "../public", import.meta.url));
  if (!existsSync(join(folder, "index.html"))) {
    throw new Error(`The shop's page is missing from ${folder}. Build it with: npm run build`);
  }
  return folder;
}

/** Serves the shop's page and its API. It keeps no state: orders live in the runtime. */
export async function startShop({
  ingressUrl,
  ingressToken,
  host = "127.0.0.1",
  port,
  inSpan,
}: ShopOptions): Promise<Shop> {
  const server = fastify({ bodyLimit: BODY_BYTES_MAX, forceCloseConnections: true });
  server.addHook("onRequest", async (request, reply) => {
    reply.header("content-security-policy", "default-src 'self'; frame-ancestors 'none'");
    reply.header("x-content-type-options", "nosniff");
    if (request.url.startsWith("/api/")) reply.header("cache-control", "no-store");
  });
  await server.register(fastifyStatic, { root: findBuiltPage() });
  server.get("/health", () => ({ status: "ok" }));
  addApiRoutes(server, ingressUrl, ingressToken, inSpan);
  await server.listen({ host, port });
  const isLocal = ["127.0.0.1", "0.0.0.0", "::"].includes(host);
  const name = host.includes(":") ? `[${host}]` : host;
  return {
    url: `http://${isLocal ? "localhost" : name}:${(server.server.address() as AddressInfo).port}`,
    stop: () => server.close(),
  };
}
