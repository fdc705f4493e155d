import { execFile, spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdir, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";

type Command = [program: string, ...parameters: string[]];

export interface Language {
  readonly name: string;
  /** Run in the language's source folder. They write only to its folder in the cache. */
  readonly build: Command[];
  /** Takes the port as one more argument, and prints "listening <port>". */
  readonly serve: Command;
}

const sourceOf = (name: string, ...path: string[]) => join(import.meta.dirname, name, ...path);
const cacheOf = (name: string, ...path: string[]) => join(import.meta.dirname, "../../.cache/languages", name, ...path);

export const languages: Language[] = [
  {
    name: "python",
    build: [
      ["python3", "-m", "venv", cacheOf("python")],
      [cacheOf("python", "bin/python"), "-m", "pip", "install", "--quiet", "--requirement", "requirements.txt"],
    ],
    serve: [cacheOf("python", "bin/python"), sourceOf("python", "services.py")],
  },
  {
    name: "go",
    build: [["go", "build", "-buildvcs=false", "-o", cacheOf("go", "services"), "."]],
    serve: [cacheOf("go", "services")],
  },
  {
    name: "java",
    build: [["mvn", "--batch-mode", "--quiet", "compile", "dependency:copy-dependencies", "-DincludeScope=runtime"]],
    serve: [
      "java",
      "-XX:TieredStopAtLevel=1",
      "--class-path",
      `${cacheOf("java", "classes")}:${cacheOf("java", "dependency/*")}`,
      "bank.Main",
    ],
  },
];

/** Builds a language's services, unless the cache holds a build of the same sources by the same commands. */
export async function build({ name, build: commands }: Language): Promise<void> {
  const hash = createHash("sha256").update(JSON.stringify(commands));
  const entries = await readdir(sourceOf(name), { recursive: true, withFileTypes: true });
  const files = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
  for (const file of files.sort()) hash.update(file).update(await readFile(file));
  const digest = hash.digest("hex");
  const stamp = cacheOf(name, "sources.sha256");
  if ((await readFile(stamp, "utf8").catch(() => undefined)) === digest) return;

  await rm(cacheOf(name), { recursive: true, force: true });
  await mkdir(cacheOf(name), { recursive: true });
  for (const command of commands) {
    await promisify(execFile)("nice", command, { cwd: sourceOf(name) }).catch((error) => {
      throw new Error(`Cannot build the ${name} services. ${error.message}${error.stdout ?? ""}`);
    });
  }
  await writeFile(stamp, digest);
}

export interface Endpoint {
  readonly url: string;
  /** What the endpoint has printed, across restarts. */
  readonly lines: readonly string[];
  /** Sends SIGKILL, and waits for the process to end. */
  kill(): Promise<void>;
  /** Starts a new process on the same port. */
  revive(): Promise<void>;
}

export async function startEndpoint({ name, serve: [program, ...parameters] }: Language): Promise<Endpoint> {
  const lines: string[] = [];
  let port = "0";
  let killLatest: () => Promise<void>;

  function start(): Promise<void> {
    const child = spawn(program, [...parameters, port], { stdio: ["ignore", "pipe", "pipe"] });
    const closed = new Promise((resolve) => child.on("close", resolve));
    killLatest = async () => {
      child.kill("SIGKILL");
      await closed;
    };
    return new Promise((resolve, reject) => {
      child.on("error", reject);
      closed.then(() => reject(new Error(`The ${name} endpoint ended before it listened:\n${lines.join("\n")}`)));
      for (const input of [child.stdout, child.stderr]) {
        createInterface({ input }).on("line", (line) => {
          lines.push(line);
          const bound = /^listening (\d+)$/.exec(line)?.[1];
          if (bound === undefined) return;
          port = bound;
          resolve();
        });
      }
    });
  }

  await start();
  return { url: `http://127.0.0.1:${port}`, lines, kill: () => killLatest(), revive: start };
}
