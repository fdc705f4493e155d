import { readdir, readFile } from "node:fs/promises";
import { extname } from "node:path";
import type { FastifyInstance } from "fastify";
import { addOpenRoutes } from "../access/open-routes.ts";
import { Refusal } from "../protocol/refusal.ts";

interface Built {
  readonly page: Buffer;
  readonly assets: ReadonlyMap<string, Buffer>;
}

const folder = new URL(
  import.meta.url.endsWith(".ts") ? "../../../dist/runtime/console/" : "../../console/",
  import.meta.url,
);

const contentTypes = new Map([
  [".js", "text/javascript; charset=utf-8"],
  [".css", "text/css; charset=utf-8"],
  [".svg", "image/svg+xml"],
]);

const policy = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
];

const headers = {
  "content-security-policy": policy.join("; "),
  "cross-origin-opener-policy": "same-origin",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
};

/** Serves the console's files, which hold no data. They are read at the first request, so the start pays nothing. */
export function addConsoleRoutes(app: FastifyInstance): void {
  let built: Built | undefined;
  addOpenRoutes(app, (open) => {
    open.get("/", (_request, reply) => reply.redirect("/ui/"));
    open.get<{ Params: { name: string } }>("/ui/assets/:name", async ({ params: { name } }, reply) => {
      built ??= await readBuilt();
      const content = built.assets.get(name);
      if (content === undefined) throw new Refusal(404, `the console has no file '${name}': reload the page`);
      // An asset's name has the hash of its content.
      reply.headers(headers).header("cache-control", "public, max-age=31536000, immutable");
      return reply.type(contentTypes.get(extname(name)) ?? "application/octet-stream").send(content);
    });
    for (const path of ["/ui", "/ui/*"]) {
      open.get(path, async (_request, reply) => {
        built ??= await readBuilt();
        return reply
          .headers(headers)
          .header("cache-control", "no-cache")
          .type("text/html; charset=utf-8")
          .send(built.page);
      });
    }
  });
}

async function readBuilt(): Promise<Built> {
  try {
    const assets = new Map<string, Buffer>();
    for (const name of await readdir(new URL("assets/", folder))) {
      assets.set(name, await readFile(new URL(`assets/${name}`, folder)));
    }
    return { page: await readFile(new URL("index.html", folder)), assets };
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ENOENT") throw error;
    throw new Refusal(404, "the console has not been built: run npm run build");
  }
}
