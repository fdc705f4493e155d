// `npm run test:peer`: installs Restate, and then runs the tests that need it without a network.
import { spawnSync } from "node:child_process";
import { installRestate, withLoopbackOnly } from "./restate.ts";

installRestate();
const vitest: [string, ...string[]] = ["vitest", "run", "--config", "vitest.peer.config.ts", ...process.argv.slice(2)];
const isolated = withLoopbackOnly(vitest);
if (!isolated) console.error("`unshare --net` or `ip` does not work here, so Restate may look for updates online.");
const [program, ...parameters] = isolated ?? vitest;
const { status, error } = spawnSync(program, parameters, { stdio: "inherit" });
if (error) throw error;
process.exitCode = status ?? 1;
