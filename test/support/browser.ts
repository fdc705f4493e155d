import { type Browser, chromium } from "playwright-core";
import { findChromium, noChromiumWarning } from "../../scripts/chromium.js";

const executablePath = findChromium();

/** In CI a missing browser is a failure, never a reason to skip. */
export const skipsBrowserTests = !executablePath && process.env.CI !== "true";

// Past the test runner, which may hide what skipped tests print.
if (skipsBrowserTests) process.stderr.write(noChromiumWarning);

export function launchBrowser(): Promise<Browser> {
  if (!executablePath) throw new Error(noChromiumWarning);
  return chromium.launch({
    executablePath,
    args: [
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
      "--disable-quic",
      "--no-first-run",
    ],
  });
}
