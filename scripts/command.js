import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

/** Runs a program in the root of the checkout, and throws unless it succeeds. */
export function run(program, parameters, environment = {}) {
  const result = spawnSync(program, parameters, {
    cwd: root,
    // Standard output is left to the command that the person asked for, which may print JSON.
    stdio: ["ignore", process.stderr, process.stderr],
    env: { ...process.env, ...environment },
  });
  if (result.status !== 0) {
    const cause = result.error?.message ?? result.signal ?? `exit code ${result.status}`;
    throw new Error(`${[program, ...parameters].join(" ")} failed: ${cause}`);
  }
}

/** Ends the script with the message alone, as the failed program has already printed the details. */
export function main(script) {
  try {
    script();
  } catch (error) {
    console.error(error.message);
    process.exitCode = 1;
  }
}
