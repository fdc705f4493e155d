import { accessSync, constants, statSync } from "node:fs";
import { delimiter, join } from "node:path";
import { run } from "./command.js";

const programNames = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable"];

export const noChromiumWarning = `
${"!".repeat(80)}
No Chromium was found, so the browser tests (test/shop.test.ts) CANNOT RUN.
Put Chromium or Chrome on PATH, or set PERDURE_CHROMIUM to its executable.
They are left out of this run; with CI=true they fail instead.
${"!".repeat(80)}
`;

function isProgram(path) {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function findOnPath(names) {
  const folders = (process.env.PATH ?? "").split(delimiter).filter(Boolean);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(isProgram);
}

/** The path of the browser for the tests, or undefined if the machine has none. */
export function findChromium() {
  const chosen = process.env.PERDURE_CHROMIUM;
  if (!chosen) return findOnPath(programNames);
  if (!isProgram(chosen)) throw new Error(`PERDURE_CHROMIUM is set to ${chosen}, which is not an executable file`);
  return chosen;
}

/** Installs Chromium where that needs nobody's password, and otherwise warns. */
export function provideChromium() {
  if (findChromium()) return;
  if (process.getuid?.() === 0 && findOnPath(["apt-get"])) {
    console.error("Installing Chromium for the browser tests...");
    try {
      run("apt-get", ["update"]);
      run("apt-get", ["install", "--yes", "--no-install-recommends", "chromium"], {
        DEBIAN_FRONTEND: "noninteractive",
      });
    } catch (error) {
      console.error(error.message);
    }
  }
  if (!findChromium()) console.error(noChromiumWarning);
}
