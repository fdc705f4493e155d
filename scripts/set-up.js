// Runs before anything is installed, on the machine's own Node.js, and so uses no dependency.
import fs from "node:fs";
import { dirname, join } from "node:path";
import { provideChromium } from "./chromium.js";
import { main, root, run } from "./command.js";

const unfinishedMark = join(root, ".cache", "install-unfinished");

function readJson(path) {
  return JSON.parse(fs.readFileSync(join(root, path), "utf8"));
}

function installedVersion(folder) {
  try {
    return readJson(join(folder, "package.json")).version;
  } catch {
    return undefined;
  }
}

/** Versions are compared, not times, so that packages added with `npm install` count as installed. */
function isInstalled() {
  if (fs.existsSync(unfinishedMark)) return false;
  // The pinned Node.js comes from an install script, which `--ignore-scripts` leaves out.
  if (!fs.existsSync(join(root, "node_modules/.bin/node"))) return false;
  return Object.entries(readJson("package-lock.json").packages).every(([folder, locked]) => {
    if (folder === "") return true;
    const version = installedVersion(folder);
    return version === locked.version || (version === undefined && locked.optional);
  });
}

function install() {
  console.error("Installing dependencies...");
  fs.mkdirSync(dirname(unfinishedMark), { recursive: true });
  fs.writeFileSync(unfinishedMark, "");
  // NODE_ENV=production would leave out the tools that the build needs.
  const parameters = ["ci", "--include=dev", "--no-audit", "--no-fund"];
  // `npm ci` deletes the pinned Node.js, so npm must run on the one that it was started with.
  const { npm_node_execpath: node, npm_execpath: npm } = process.env;
  if (node && npm?.endsWith("npm-cli.js")) run(node, [npm, ...parameters]);
  else run("npm", parameters);
  fs.rmSync(unfinishedMark);
}

main(() => {
  // `npm ci` ends with the build, as that is the package's `prepare` script.
  if (isInstalled()) run(process.execPath, ["scripts/build.js"]);
  else install();
  if (process.argv.includes("--browser")) provideChromium();
});
