/** `npm run bench`. Tables go to standard output and progress to standard error. A wrong result fails the command. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { provideJars } from "../scripts/kafka/jars.ts";
import { installRestate, withLoopbackOnly } from "../test/peer/restate.ts";
import { installDbos } from "./dbos.ts";
import { measure } from "./measure.ts";
import { type Options, parseOptions } from "./options.ts";
import { describeMachine, formatReport } from "./report.ts";

/** Fetches what the systems need, and then runs this command again without a network. False if that cannot be done. */
async function runIsolated({ systems }: Options): Promise<boolean> {
  if (systems.includes("restate")) installRestate();
  if (systems.includes("kafka")) await provideJars();
  if (systems.includes("dbos")) installDbos();
  const command = withLoopbackOnly([process.execPath, ...process.execArgv, ...process.argv.slice(1)]);
  if (!command) {
    console.error("`unshare --net` or `ip` does not work here, so Restate may look for updates online.");
    return false;
  }
  const env = { ...process.env, BENCH_OUTER_UID: String(process.getuid?.()) };
  const child = spawn(command[0], command.slice(1), { stdio: "inherit", env });
  process.on("exit", () => child.kill());
  process.exitCode = (await once(child, "exit"))[0] ?? 1;
  return true;
}

async function compare(options: Options): Promise<void> {
  if (options.json) mkdirSync(dirname(options.json), { recursive: true });
  const machine = describeMachine();
  const results = await measure(options);
  console.log(formatReport(machine, options, results));
  if (options.json) writeFileSync(options.json, `${JSON.stringify({ machine, options, ...results }, null, 2)}\n`);
  if (results.failures.length > 0) process.exitCode = 1;
}

try {
  const options = parseOptions();
  if (process.platform !== "linux") throw new Error("the benchmark reads CPU time and memory from Linux's /proc");
  if (options.scale) {
    const { runScale } = await import("./scale/index.ts");
    await runScale(options.scale === true ? [] : options.scale, { shrink: options.shrink, size: options.size });
  } else if (process.env.BENCH_OUTER_UID !== undefined || !(await runIsolated(options))) await compare(options);
} catch (error) {
  console.error(`error: ${(error as Error).message}`);
  process.exit(1);
}
