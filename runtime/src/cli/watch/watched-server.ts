/** The process that `serve --watch` starts for each version of the code. */
import module from "node:module";
import { extname } from "node:path";
import { pathToFileURL } from "node:url";
import { resolve } from "./hooks.ts";
import { report } from "./stamps.ts";

const newer = module as { enableCompileCache?(): void; registerHooks?(hooks: object): void };
newer.enableCompileCache?.();
if (newer.registerHooks) newer.registerHooks({ resolve });
else {
  module.register(`./hooks${extname(import.meta.url)}`, import.meta.url);
  // Hooks of this older kind do not see `require`, whose loaders know each file.
  const { extensions } = module.createRequire(import.meta.url);
  for (const [extension, load] of Object.entries(extensions)) {
    extensions[extension] = (loading, path) => {
      report(pathToFileURL(path).href);
      return load?.(loading, path);
    };
  }
}

// A supervisor that was killed must not leave the ports and the data folder taken.
process.once("disconnect", () => process.kill(process.pid, "SIGTERM"));

await import("../main.ts");
