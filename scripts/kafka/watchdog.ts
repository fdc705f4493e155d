/** Kills a process when standard input closes, which happens however the parent ends, even by SIGKILL. */
import { rmSync } from "node:fs";

const [pid, temporaryFolder] = process.argv.slice(2);

process.stdin.resume().on("close", () => {
  try {
    process.kill(Number(pid), "SIGKILL");
  } finally {
    if (temporaryFolder) rmSync(temporaryFolder, { recursive: true, force: true, maxRetries: 10 });
  }
});
