import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as official from "@restatedev/restate-sdk";
import { expect, onTestFinished, test } from "vitest";
import * as ours from "./index.ts";

const root = join(import.meta.dirname, "../../..");

test("exports the values of Restate's SDK, and no others", () => {
  expect(Object.keys(ours).sort()).toEqual(Object.keys(official).sort());
  const membersOf = (sdk, name: string) => Object.keys(sdk[name]).sort();
  for (const name of ["handlers", "iface", "internal", "rpc", "serde", "RestatePromise"]) {
    expect(membersOf(ours, name)).toEqual(membersOf(official, name));
  }
});

test("exports the types of Restate's SDK, and the type tests compile", () => {
  const folder = mkdtempSync(join(tmpdir(), "perdure-types-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const declarations = readFileSync(join(root, "node_modules/@restatedev/restate-sdk/dist/index.d.ts"), "utf8");
  const names = /^export \{ (.*) \};/m
    .exec(declarations)[1]
    .split(", ")
    .map((name) => name.split(" ").at(-1));
  expect(names).toContain("ObjectContext");
  const entry = JSON.stringify(join(import.meta.dirname, "index.js"));
  writeFileSync(join(folder, "names.mts"), `export type { ${names.join(", ")} } from ${entry};`);
  const project = {
    extends: join(root, "tsconfig.json"),
    compilerOptions: { noEmit: true, rootDir: "/", typeRoots: [join(root, "node_modules/@types")] },
    include: [],
    files: ["names.mts", join(import.meta.dirname, "index.test-d.ts")],
  };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(project));
  const { stdout, status } = spawnSync(join(root, "node_modules/.bin/tsc"), ["-p", folder], { encoding: "utf8" });
  expect({ stdout, status }).toEqual({ stdout: "", status: 0 });
});
