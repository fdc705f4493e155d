#!/usr/bin/env node
import { existsSync } from "node:fs";
import module from "node:module";

// Shortens every start but the first. Node 20 does not have it.
module.enableCompileCache?.();

if (existsSync(new URL("../../dist/runtime/src/cli/main.js", import.meta.url))) {
  await import("../../dist/runtime/src/cli/main.js");
} else {
  console.error("error: perdure is not built yet: run `npm run build` in its folder");
  process.exitCode = 1;
}
