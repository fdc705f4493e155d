import { type ChildProcess, fork } from "node:child_process";
import { extname } from "node:path";
import { fileURLToPath } from "node:url";
import { Refusal } from "../protocol/refusal.ts";
import type { Exchanges, QueryAnswer, QueryRequest } from "./messages.ts";

const mainPath = fileURLToPath(new URL(`./query-main${extname(fileURLToPath(import.meta.url))}`, import.meta.url));

/** The runtime's end of a query process, which takes one request at a time. */
export class QueryProcess {
  readonly #child: ChildProcess;
  #pending: { resolve(value: never): void; reject(reason: unknown): void } | undefined;
  #endedBy: unknown;

  constructor() {
    // It gets none of the runtime's flags, and none of the secrets in its environment.
    const env = { SystemRoot: process.env.SystemRoot, LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH };
    const stdio = ["ignore", "ignore", "inherit", "ipc"] as const;
    this.#child = fork(mainPath, { execArgv: [], env, serialization: "advanced", stdio: [...stdio] });
    this.#child.on("message", (answer: QueryAnswer) => {
      if ("value" in answer) this.#pending?.resolve(answer.value as never);
      else if (answer.fatal) this.end(new Refusal(answer.status, answer.message));
      else this.#pending?.reject(new Refusal(answer.status, answer.message));
    });
    this.#child.on("error", (error) => this.end(new Refusal(500, `the query process failed: ${error.message}`)));
    this.#child.on("exit", (code, signal) => {
      this.end(new Refusal(500, `the query process ended with ${signal ?? `code ${code}`}: see the server's output`));
    });
  }

  get isAlive(): boolean {
    return this.#endedBy === undefined;
  }

  ask<Request extends QueryRequest>(request: Request): Promise<Exchanges[Request["type"]][1]> {
    return new Promise((resolve, reject) => {
      if (!this.isAlive) return reject(this.#endedBy);
      this.#pending = { resolve, reject };
      this.#child.send(request);
    });
  }

  end(reason: unknown): void {
    this.#endedBy ??= reason;
    this.#pending?.reject(this.#endedBy);
    this.#child.kill("SIGKILL");
  }
}
