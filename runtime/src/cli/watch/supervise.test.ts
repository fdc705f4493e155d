import { mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { launch, run } from "../command.case.ts";

const counter = `
import { object } from "${new URL("../../sdk/index.ts", import.meta.url)}";
import { step } from "./step.mjs";
export default object({ name: "counter", handlers: { async add(ctx) {
  const total = ((await ctx.get("total")) ?? 0) + step;
  ctx.set("total", total);
  return total;
} } });`;

test("restarts when an import changes, outlasts a syntax error, and keeps the state", async () => {
  const folder = mkdtempSync(join(tmpdir(), "perdure-watch-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 10 }));
  const save = (name, text) => {
    writeFileSync(join(folder, "saving"), text);
    renameSync(join(folder, "saving"), join(folder, name));
  };
  save("counter.mjs", counter);
  save("step.mjs", "export const step = 1;");
  const { child, output, ended } = launch(
    "serve counter.mjs --watch --ingress-port 0 --admin-port 0".split(" "),
    folder,
  );
  const patience = { timeout: 50_000 };
  async function addAfterStart(count) {
    const urls = () => output.stdout.match(/(?<=Ingress +)http\S+/g) ?? [];
    await expect.poll(urls, patience).toHaveLength(count);
    return (await run(["call", "counter/a/add", "--ingress-url", urls().at(-1)])).stdout;
  }

  expect(await addAfterStart(1)).toBe("1\n");
  save("step.mjs", "export const step = ;");
  await expect.poll(() => output.stderr, patience).toMatch(/step.mjs changed.*SyntaxError.*when a file changes/s);
  save("step.mjs", "export const step = 10;");
  expect(await addAfterStart(2)).toBe("11\n");
  child.kill("SIGTERM");
  expect(await ended).toMatchObject({ code: 0 });
}, 120_000);
