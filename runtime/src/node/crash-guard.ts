/**
 * Keeps a handler that kills the process, say by running out of memory, from doing so at every start.
 *
 * A file counts the runs in a row that died young. After a few of them, the file also names, at every moment, the
 * invocation whose code is running. That costs two writes for each callback, which is why it is not always done. An
 * invocation that is found there twice is paused instead of started.
 */
import { createHook, executionAsyncResource } from "node:async_hooks";
import { closeSync, openSync, readFileSync, rmSync, writeSync } from "node:fs";
import type { Logger } from "pino";
import { limits } from "../limits.ts";
import type { Endpoint, RuntimeLink } from "../protocol/attempt.ts";
import { failureCodes } from "../protocol/journal.ts";

/** The file is a line of this width for the running invocation, and a line for each run that died young. */
const lineLength = 64;
const nobody = "-";

export interface CrashGuard {
  readonly endpoint: Endpoint;
  /** Ends the watch: this run did not die young. */
  close(): void;
}

/** The caller must hold the folder of `path`. The file is never synced, since only the process is expected to die. */
export function guardAgainstCrashes(path: string, endpoint: Endpoint, logger: Logger): CrashGuard {
  let deaths: string[];
  let file: number | undefined;
  try {
    const found = readFileSync(path, { encoding: "latin1", flag: "a+" }).match(/\S+/g) ?? [];
    deaths = found.slice(0, limits.earlyDeathsRememberedMax);
    file = openSync(path, "w", 0o600);
    writeSync(file, [nobody.padEnd(lineLength), ...deaths].join("\n"));
  } catch (error) {
    if (file !== undefined) closeSync(file);
    logger.warn({ err: error }, "A handler that kills the process will not be noticed");
    return { endpoint, close() {} };
  }

  const watch = deaths.length >= limits.earlyDeathsBeforeWatch ? new Watch(file) : undefined;
  const timer = setTimeout(close, limits.earlyDeathMsMax).unref();
  function close(): void {
    if (file === undefined) return;
    clearTimeout(timer);
    watch?.stop();
    closeSync(file);
    file = undefined;
    try {
      rmSync(path, { force: true });
    } catch {
      // On a disk that has turned read-only, the next run counts one death too many.
    }
  }
  if (watch === undefined) return { endpoint, close };

  const culprits = new Set(deaths.filter((id, index) => id !== nobody && deaths.indexOf(id) !== index));
  const start: Endpoint["start"] = (service, handler, attempt, link) => {
    const id = attempt.invocationId;
    if (!culprits.delete(id)) {
      if (file === undefined) return endpoint.start(service, handler, attempt, link);
      return watch.as(id, () => endpoint.start(service, handler, attempt, watch.link(id, link)));
    }
    const message = "the process died twice while this invocation's code ran; mend the handler and resume, or kill it";
    queueMicrotask(() =>
      link.send({ type: "error", error: { code: failureCodes.internal, message, behavior: "pause" } }),
    );
    return { notify() {}, closeInput() {}, abort() {} };
  };
  return { endpoint: { services: endpoint.services, start }, close };
}

/** Follows each invocation through the promises, timers and requests that its code makes. */
class Watch {
  readonly #owners = new WeakMap<object, string>();
  readonly #outer: string[] = [];
  #file: number | undefined;
  #current = nobody;
  readonly #hook = createHook({
    init: (_id, _type, _trigger, resource) => void this.#owners.set(resource, this.#current),
    before: () => this.#enter(this.#owners.get(executionAsyncResource()) ?? nobody),
    after: () => this.#leave(),
  });

  constructor(file: number) {
    this.#file = file;
    this.#hook.enable();
  }

  as<T>(id: string, work: () => T): T {
    this.#enter(id);
    try {
      return work();
    } finally {
      this.#leave();
    }
  }

  /** What the runtime does for an attempt, such as a commit, is not the attempt's own code. */
  link(id: string, link: RuntimeLink): RuntimeLink {
    return {
      send: (message) => this.as(nobody, () => link.send(message)),
      whenDurable: (callback) => link.whenDurable(() => this.as(id, callback)),
      nowMs: () => link.nowMs(),
    };
  }

  stop(): void {
    this.#hook.disable();
    this.#file = undefined;
  }

  #enter(id: string): void {
    this.#outer.push(this.#current);
    this.#note(id);
  }

  #leave(): void {
    this.#note(this.#outer.pop() ?? nobody);
  }

  #note(id: string): void {
    if (id === this.#current) return;
    this.#current = id;
    try {
      if (this.#file !== undefined) writeSync(this.#file, id.padEnd(lineLength), 0);
    } catch {
      // An exception in a hook would end the process.
      this.stop();
    }
  }
}
