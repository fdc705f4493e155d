/** DBOS on PostgreSQL, the second peer. It is installed on demand, and is no dependency of this package. */
import { execFileSync, spawnSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { root, startProcess, temporaryFolder } from "./processes.ts";
import type { Defer, System } from "./systems.ts";

export const dbosVersion = "5.3.0";

const installed = join(root, ".cache", "dbos", dbosVersion);
const postgresFolder = "/usr/lib/postgresql";

/** Installs DBOS unless it is there already. Call it before entering a namespace that has no network. */
export function installDbos(): void {
  if (fs.existsSync(installed)) return;
  console.error(`Installing DBOS ${dbosVersion} in ${installed}...`);
  // The folder gets its name last, so that an interrupted download never passes for an installation.
  const draft = `${installed}-draft`;
  fs.rmSync(draft, { recursive: true, force: true });
  fs.mkdirSync(draft, { recursive: true });
  const dependencies = { "@dbos-inc/dbos-sdk": dbosVersion };
  fs.writeFileSync(join(draft, "package.json"), JSON.stringify({ private: true, dependencies }));
  const parameters = ["install", "--prefix", draft, "--ignore-scripts", "--no-audit", "--no-fund"];
  const { status, error } = spawnSync("npm", parameters, { cwd: draft, stdio: ["ignore", 2, 2] });
  if (status !== 0) throw new Error(`could not install DBOS: ${error?.message ?? `npm exited with ${status}`}`);
  fs.renameSync(draft, installed);
}

export async function startDbos(defer: Defer): Promise<System> {
  const database = await startPostgres(defer);
  const launchedMs = performance.now();
  const { match, pid, stop } = await startProcess(
    [process.execPath, join(import.meta.dirname, "dbos-server.ts"), database.url],
    /Listening at (\S+)\n/,
    { cwd: installed, env: { NODE_ENV: "production" } },
  );
  defer(stop);
  return { url: match[1] as string, pids: [pid, database.pid], launchedMs };
}

async function startPostgres(defer: Defer): Promise<{ url: string; pid: number }> {
  const versions = fs.existsSync(postgresFolder) ? fs.readdirSync(postgresFolder).map(Number) : [];
  const programs = join(postgresFolder, String(Math.max(...versions)), "bin");
  if (!fs.existsSync(join(programs, "postgres"))) {
    throw new Error(`found no PostgreSQL in ${postgresFolder}: install it with \`apt install postgresql\``);
  }
  const folder = temporaryFolder();
  defer(folder.remove);
  const { launcher, ids } = unprivileged();
  if (ids) fs.chownSync(folder.path, ids.uid, ids.gid);
  const options = { ...ids, cwd: folder.path, env: { PATH: process.env.PATH } };
  const command = (name: string, ...parameters: string[]) =>
    [...launcher, join(programs, name), ...parameters] as [string, ...string[]];
  const run = ([program, ...parameters]: [string, ...string[]]) =>
    execFileSync(program, parameters, { ...options, encoding: "utf8" });

  run(command("initdb", "-D", "data", "--username=bench", "--auth=trust", "--encoding=UTF8"));
  const port = await freePort();
  const { pid, stop } = await startProcess(
    command("postgres", "-D", "data", "-h", "127.0.0.1", "-p", String(port), "-k", ""),
    /ready to accept connections/,
    // SIGKILL would leave its workers and its shared memory behind.
    { ...options, exitSignal: "SIGQUIT" },
  );
  defer(stop);
  const url = `postgresql://bench@127.0.0.1:${port}`;
  const sync = run(command("psql", "-XAt", "-c", "show fsync", "-c", "show synchronous_commit", `${url}/postgres`));
  if (sync !== "on\non\n") throw new Error(`expected fsync and synchronous_commit to be on, found ${sync}`);
  return { url: `${url}/dbos`, pid };
}

/** PostgreSQL does not run as root. An ordinary user is root only within the namespace, and gets their own id back. */
function unprivileged(): { launcher: string[]; ids?: { uid: number; gid: number } } {
  if (process.getuid?.() !== 0) return { launcher: [] };
  const outerUid = process.env.BENCH_OUTER_UID ?? "0";
  if (outerUid !== "0") return { launcher: ["unshare", `--map-user=${outerUid}`] };
  const id = (flag: string) => Number(execFileSync("id", [flag, "postgres"], { encoding: "utf8" }));
  return { launcher: [], ids: { uid: id("-u"), gid: id("-g") } };
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}
