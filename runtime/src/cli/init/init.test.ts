import { execFile } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { run } from "../command.case.ts";

const modules = join(import.meta.dirname, "../../../../node_modules");

function emptyFolder() {
  const folder = fs.mkdtempSync(join(tmpdir(), "perdure-init-"));
  onTestFinished(() => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}

test("the project type-checks and passes its tests with the package that it was given", async () => {
  const cwd = join(emptyFolder(), "My Shop");
  expect(await run(["init", cwd])).toMatchObject({ code: 0, stdout: expect.stringContaining(`cd '${cwd}'`) });
  const { name, dependencies } = JSON.parse(fs.readFileSync(join(cwd, "package.json"), "utf8"));
  expect(name).toBe("my-shop");
  expect(dependencies.perdure).toMatch(/^file:vendor\//);

  // An install without the network: the tarball itself, and this checkout's copies of all else.
  const execute = (file, ...words) => promisify(execFile)(file, words, { cwd });
  fs.mkdirSync(join(cwd, "node_modules/perdure"), { recursive: true });
  await execute("tar", "xzf", dependencies.perdure.slice(5), "-C", "node_modules/perdure", "--strip-components=1");
  fs.symlinkSync(modules, join(cwd, "../node_modules"));

  await execute(process.execPath, join(modules, "typescript/bin/tsc"));
  const { stdout } = await execute(process.execPath, "--test", "--test-reporter=tap", "src/services.test.ts");
  expect(stdout).toContain("# pass 2");
});

test("writes nothing if a file is in the way", async () => {
  const folder = emptyFolder();
  fs.writeFileSync(join(folder, "README.md"), "mine");
  fs.symlinkSync("nowhere", join(folder, ".gitignore"));
  const stderr = expect.stringContaining("already has .gitignore, README.md");
  expect(await run(["init", folder])).toMatchObject({ code: 1, stderr });
  expect(fs.readdirSync(folder).sort()).toEqual([".gitignore", "README.md"]);
  expect(fs.readFileSync(join(folder, "README.md"), "utf8")).toBe("mine");
});
