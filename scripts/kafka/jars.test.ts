import { createHash } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, readdir, readFile, rm } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { provideJars } from "./jars.ts";

const path = "/maven/org/example/thing/1.0/thing-1.0.jar";
const wanted = { "org.example:thing:1.0": createHash("sha256").update("the jar").digest("hex") };

async function repositoryWith(files) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(request.url);
    response.writeHead(request.url in files ? 200 : 404).end(files[request.url]);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const folder = await mkdtemp(join(tmpdir(), "perdure-jars-"));
  vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(async () => {
    server.close();
    await rm(folder, { recursive: true });
  });
  return { requests, options: { wanted, folder, mirror: `http://127.0.0.1:${server.address().port}/maven/` } };
}

test("fetches a jar from the mirror once", async () => {
  const { requests, options } = await repositoryWith({ [path]: "the jar" });
  const [file] = await provideJars(options);
  expect(await readFile(file, "utf8")).toBe("the jar");
  expect(await provideJars(options)).toEqual([file]);
  expect(requests).toEqual([path]);
});

test("keeps nothing of a jar with another checksum", async () => {
  const { options } = await repositoryWith({ [path]: "another jar" });
  await expect(provideJars(options)).rejects.toThrow(/thing-1.0.jar has the SHA-256 \w+, but \w+ was expected/);
  expect(await readdir(options.folder)).toEqual([]);
});

test("names the URL that failed", async () => {
  const { options } = await repositoryWith({});
  await expect(provideJars(options)).rejects.toThrow(`${path}: HTTP 404`);
});

test("goes through the proxy that the environment names", async () => {
  const { requests, options } = await repositoryWith({ [path]: "the jar" });
  const proxy = createServer((_, response) => response.writeHead(403).end()).listen(0, "127.0.0.1");
  proxy.on("connect", (_, socket) => socket.end("HTTP/1.1 403 Forbidden\r\n\r\n"));
  await once(proxy, "listening");
  onTestFinished(() => {
    vi.unstubAllEnvs();
    proxy.close();
  });
  vi.stubEnv("http_proxy", `http://127.0.0.1:${proxy.address().port}`);
  vi.stubEnv("no_proxy", undefined).stubEnv("NO_PROXY", undefined);
  await expect(provideJars(options)).rejects.toThrow(/HTTP 403|Proxy response|cancelled/);
  expect(requests).toEqual([]);
});
