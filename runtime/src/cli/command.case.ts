import { spawn } from "node:child_process";
import { once } from "node:events";
import { Readable } from "node:stream";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { runProgram } from "./program.ts";

const main = fileURLToPath(new URL("main.ts", import.meta.url));

/** Runs the command from its source. `output` grows while it runs, and `ended` adds the exit code. */
export function launch(args, cwd, variables = {}) {
  const child = spawn(process.execPath, ["--conditions=perdure-source", main, ...args], {
    cwd,
    env: { ...process.env, ...variables },
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  const ended = once(child, "close").then(([code]) => ({ code, ...output }));
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await ended;
  });
  return { child, output, ended };
}

/** Runs the command in this process. `output` grows while it runs. */
export function run(args, { stdin = "", output = { stdout: "", stderr: "" }, ...terminal } = {}) {
  return runProgram(args, {
    out: (data) => {
      output.stdout += data;
    },
    err: (text) => {
      output.stderr += text;
    },
    input: () => Readable.from([Buffer.from(stdin)]),
    isScreen: true,
    ...terminal,
  }).then((code) => ({ code, ...output }));
}
