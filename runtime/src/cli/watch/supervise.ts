import { fork } from "node:child_process";
import { once } from "node:events";
import { extname, relative, resolve } from "node:path";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { limits } from "../../limits.ts";
import { note, type Terminal } from "../terminal.ts";
import { reportDescriptor, stampOf } from "./stamps.ts";

/** Files are polled, since events get lost on mounted folders and when an editor saves by renaming. */
const pollMs = 150;

/** Runs the command in a process of its own, and again after each change. Only a new process forgets old modules. */
export async function supervise(
  terminal: Terminal,
  words: readonly string[],
  modules: readonly string[],
): Promise<void> {
  if (modules.length === 0) throw new Error("--watch needs a module to watch");
  let isStopping = false;
  for (const signal of ["SIGINT", "SIGTERM"]) {
    process.on(signal, () => {
      isStopping = true;
    });
  }

  while (!isStopping) {
    const stamps = new Map(modules.map((file) => [resolve(file), stampOf(file)]));
    const stop = startServer(words, stamps, () => {
      if (!isStopping) note(terminal, "The server is down. It starts again when a file changes.");
    });
    let changed: string | undefined;
    while (changed === undefined && !isStopping) {
      await sleep(pollMs);
      changed = [...stamps].find(([path, stamp]) => stampOf(path) !== stamp)?.[0];
    }
    if (changed !== undefined) note(terminal, `${relative(".", changed)} changed: restarting.`);
    const isClean = await stop();
    if (isStopping && !isClean)
      throw new Error("the server did not stop cleanly; acknowledged work is safe in the log");
  }
}

/** Adds what the server loads to `stamps`. Gives a function that stops it, and tells whether that went well. */
function startServer(
  words: readonly string[],
  stamps: Map<string, string>,
  onDown: () => void,
): () => Promise<boolean> {
  const entry = new URL(`watched-server${extname(import.meta.url)}`, import.meta.url);
  const child = fork(entry, words, { stdio: ["inherit", "inherit", "inherit", "pipe", "ipc"] });
  createInterface(child.stdio[reportDescriptor] as Readable).on("line", (line) => {
    const [path, stamp] = JSON.parse(line) as [string, string];
    if (!stamps.has(path)) stamps.set(path, stamp);
  });
  child.once("exit", onDown);

  return async () => {
    if (child.exitCode !== null || child.signalCode !== null) return true;
    child.off("exit", onDown).kill("SIGTERM");
    // A handler in an endless loop keeps the server from seeing the signal.
    const timer = setTimeout(() => child.kill("SIGKILL"), limits.shutdownMsMax);
    const [code, signal] = await once(child, "exit");
    clearTimeout(timer);
    return code === 0 || signal === "SIGTERM";
  };
}
