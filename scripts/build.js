import { createHash } from "node:crypto";
import fs from "node:fs";
import { join } from "node:path";
import { main, root, run } from "./command.js";

const compiledFolders = ["runtime/src", "services", "simulators", "demo", "webui/server"];
const otherInputs = [
  "runtime/console",
  "webui/src",
  "webui/index.html",
  "webui/vite.config.ts",
  "webui/tsconfig.json",
  "scripts/build.js",
  "package.json",
  "package-lock.json",
  "tsconfig.json",
];
const forDevelopers = /\.(test|test-d|case)\.tsx?$|\.md$|(^|[\\/])(testdata|__snapshots__)$|(^|[\\/])\.[^\\/]*$/;
const dist = join(root, "dist");
const stampName = ".inputs-hash";

function filesUnder(path) {
  const entry = fs.statSync(join(root, path), { throwIfNoEntry: false });
  if (!entry || forDevelopers.test(path)) return [];
  if (!entry.isDirectory()) return [path];
  const names = fs.readdirSync(join(root, path)).sort();
  return names.flatMap((name) => filesUnder(join(path, name)));
}

/** Contents are compared, not times: switching branches or deleting a file need not leave a newer time behind. */
function hashInputs() {
  const hash = createHash("sha256");
  for (const path of [...compiledFolders, ...otherInputs].flatMap(filesUnder)) {
    const content = fs.readFileSync(join(root, path));
    hash.update(`${path}\0${content.length}\0`).update(content);
  }
  return hash.digest("hex");
}

function runTool(path, parameters, environment) {
  const tool = join(root, "node_modules", path);
  if (!fs.existsSync(tool)) throw new Error(`The build needs ${path}. Install it with: npm ci --include=dev`);
  run(process.execPath, [tool, ...parameters], environment);
}

function buildInto(folder) {
  // Types are checked by `npm run typecheck`; starting the app need not wait for that.
  runTool("typescript/bin/tsc", ["-p", "tsconfig.json", "--noCheck", "--outDir", folder]);
  const dataFiles = compiledFolders.flatMap(filesUnder).filter((path) => !path.endsWith(".ts"));
  for (const path of dataFiles) fs.cpSync(join(root, path), join(folder, path));
  runTool("vite/bin/vite.js", ["build", "webui", "--outDir", join(folder, "webui/public")], { NODE_ENV: "production" });
  const consoleFolder = join(folder, "runtime/console");
  runTool("vite/bin/vite.js", ["build", "runtime/console", "--outDir", consoleFolder], { NODE_ENV: "production" });
}

main(() => {
  const inputsHash = hashInputs();
  const stamp = join(dist, stampName);
  // npm runs `prepare` for every `npx perdure` in the checkout, so a current build must be left alone.
  if (fs.existsSync(stamp) && fs.readFileSync(stamp, "utf8") === inputsHash) return;

  console.error("Building Perdure...");
  fs.mkdirSync(join(root, ".cache"), { recursive: true });
  const workFolder = fs.mkdtempSync(join(root, ".cache", "build-"));
  try {
    // dist/ only ever changes by a rename, so an interrupted build cannot pass for a finished one.
    const next = join(workFolder, "next");
    buildInto(next);
    fs.writeFileSync(join(next, stampName), inputsHash);
    if (fs.existsSync(dist)) fs.renameSync(dist, join(workFolder, "previous"));
    fs.renameSync(next, dist);
  } finally {
    fs.rmSync(workFolder, { recursive: true, force: true });
  }
});
