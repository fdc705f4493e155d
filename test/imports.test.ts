import { spawnSync } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { beforeAll, expect, test } from "vitest";

const root = join(import.meta.dirname, "..");

const refused = [
  ["runtime/src/protocol/*.ts", "../engine/decide.ts"],
  ["runtime/src/protocol/*.ts", "perdure"],
  ["runtime/src/engine/*.ts", "../store/store.ts"],
  ["runtime/src/engine/*.ts", "../sdk/index.ts"],
  ["runtime/src/engine/*.ts", "node:crypto"],
  ["runtime/src/engine/*.ts", "node:fs/promises"],
  ["runtime/src/engine/*.ts", "../../../services/shared/menu.ts"],
  ["runtime/src/sdk/*.ts", "../engine/decide.ts"],
  ["runtime/src/wire/*.ts", "../sdk/index.ts"],
  ["runtime/src/engine/*.ts", "../wire/messages.ts"],
  ["runtime/src/libraries/*.ts", "../sdk/context.ts"],
  ["runtime/src/libraries/saga/*.ts", "../../protocol/journal.ts"],
  ["runtime/src/libraries/saga/*.ts", "perdure/runtime"],
  ["runtime/src/ingress/*.ts", "../../../services/shared/menu.ts"],
  ["runtime/src/ingress/*.ts", "../../../simulators/index.ts"],
  ["runtime/src/admin/*.ts", "../../../webui/server/shop.ts"],
  ["runtime/src/cli/*.ts", "../../../demo/demo.ts"],
  ["services/order-workflow/*.ts", "../../runtime/src/sdk/index.ts"],
  ["services/order-workflow/*.ts", "perdure/runtime"],
  ["simulators/*.ts", "perdure"],
  ["simulators/*.ts", "../runtime/src/limits.ts"],
];
const allowed = [
  ["runtime/src/protocol/*.ts", "../limits.ts"],
  ["runtime/src/engine/*.ts", "./events.ts"],
  ["runtime/src/engine/*.ts", "../protocol/journal.ts"],
  ["runtime/src/engine/*.ts", "../limits.ts"],
  ["runtime/src/engine/*.test.ts", "node:fs"],
  ["runtime/src/sdk/*.ts", "../protocol/journal.ts"],
  ["runtime/src/sdk/*.ts", "node:crypto"],
  ["runtime/src/sdk/*.ts", "../wire/messages.ts"],
  ["runtime/src/wire/*.ts", "../protocol/journal.ts"],
  ["runtime/src/libraries/saga/*.ts", "../../sdk/index.ts"],
  ["runtime/src/libraries/saga/*.ts", "perdure"],
  ["runtime/src/partition/*.ts", "../engine/decide.ts"],
  ["runtime/src/cli/demo.ts", "../../../demo/demo.ts"],
  ["services/order-workflow/*.ts", "perdure"],
  ["services/order-workflow/*.ts", "../shared/menu.ts"],
  ["simulators/*.ts", "@restatedev/restate-sdk-clients"],
];

const fileOf = ([place, specifier]) => place.replace("*", specifier.replaceAll(/\W/g, "_"));
let report = [];

beforeAll(() => {
  const folder = mkdtempSync(join(tmpdir(), "perdure-imports-"));
  copyFileSync(join(root, "biome.json"), join(folder, "biome.json"));
  for (const example of [...refused, ...allowed]) {
    const file = join(folder, fileOf(example));
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, `import { thing } from "${example[1]}";\n\nthing();\n`);
  }
  const options = ["--vcs-enabled=false", "--reporter=github", "--max-diagnostics=none"];
  const biome = join(root, "node_modules/@biomejs/biome/bin/biome");
  const { stdout } = spawnSync(process.execPath, [biome, "lint", ...options], { cwd: folder, encoding: "utf8" });
  report = stdout.split("\n").filter((line) => line.includes("noRestrictedImports"));
  return () => rmSync(folder, { recursive: true });
});

const findingsOn = (example) => report.filter((line) => line.includes(fileOf(example)));

test.for(refused)("%s may not import %s", (example) => {
  expect(findingsOn(example)).toEqual([expect.stringMatching(/^::error/)]);
});

test.for(allowed)("%s may import %s", (example) => {
  expect(findingsOn(example)).toEqual([]);
});
