import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { launch } from "./command.case.ts";

const freePorts = ["--ingress-port", "0", "--admin-port", "0"];
const app = `
  import * as perdure from ${JSON.stringify(new URL("../sdk/index.ts", import.meta.url).href)};
  setInterval(() => {}, 1000);
  export const subscriptions = [{ topic: "notes", service: "pad", handler: "write" }];
  export default perdure.object({
    name: "pad",
    handlers: {
      write: async (ctx, note) => ctx.set("note", note),
      read: async (ctx) => ctx.get("note"),
      nap: async (ctx) => ctx.sleep(3_600_000),
      stray: async () => void Promise.reject(new Error("nobody awaits this")),
    },
  });`;

function folderWith(source) {
  const folder = mkdtempSync(join(tmpdir(), "perdure-cli-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  if (source !== undefined) writeFileSync(join(folder, "app.mjs"), source);
  return folder;
}

async function serve(folder) {
  const command = launch(["serve", "app.mjs", ...freePorts], folder);
  const [, url] = await vi.waitUntil(() => {
    if (command.child.exitCode !== null) throw new Error(command.output.stderr);
    return /Ingress +(\S+)\n/.exec(command.output.stdout);
  }, 50_000);
  const post = (path, body) => fetch(url + path, { method: "POST", body });
  return { ...command, post, read: async () => (await post("/pad/a/read")).json() };
}

test("serves a module, outlives a stray rejection, guards its folder and stops on either signal", async () => {
  const folder = folderWith(app);
  const first = await serve(folder);
  await first.post("/pad/a/stray");
  await vi.waitUntil(() => first.output.stderr.includes("nobody awaits this"), 30_000);
  await first.post("/restate/topics/notes/a", '"kept"');
  expect(await vi.waitUntil(first.read, 30_000)).toBe("kept");
  expect((await first.post("/pad/b/nap/send")).status).toBe(202);

  const rival = await launch(["serve", ...freePorts], folder).ended;
  expect(rival).toMatchObject({ code: 1, stderr: expect.stringMatching(/^error: .*\.perdure\/data.*\n$/) });

  first.child.kill("SIGTERM");
  expect((await first.ended).code).toBe(0);

  const second = await serve(folder);
  expect(await second.read()).toBe("kept");
  second.child.kill("SIGINT");
  expect(await second.ended).toMatchObject({ code: 0, stderr: "" });
});

test.each([
  ["is missing", undefined, /there is no file at .*app\.mjs/],
  ["does not parse", "export default {{", /cannot load app\.mjs: SyntaxError/],
  ["throws", "\nthrow new Error('no\\nkey')", /cannot load app\.mjs: Error: no key \(.*app\.mjs:2:7\)/],
  ["has no default export", "export const a = 1", /app\.mjs has no default export/],
  ["exports something else", "export default [42]", /cannot serve the default export of app\.mjs/],
  ["has bad subscriptions", "export default []; export const subscriptions = [{}]", /'subscriptions' of app\.mjs/],
])("a module that %s gives one line", async (_, source, message) => {
  const { code, stderr } = await launch(["serve", "app.mjs", ...freePorts], folderWith(source)).ended;
  expect(stderr).toMatch(message);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/^error: .*\n$/)]);
});

test("refuses a port that is no port", async () => {
  const { code, stderr } = await launch(["serve", "--admin-port", "70000"], folderWith()).ended;
  expect([code, stderr]).toEqual([1, expect.stringMatching(/--admin-port.*0 to 65535/)]);
});
