import { limits } from "../limits.ts";
import { Refusal } from "../protocol/refusal.ts";
import type { Format, Need } from "./messages.ts";
import { QueryProcess } from "./query-process.ts";
import { type Queried, readItems } from "./sources.ts";

type QueryLimits = Record<"sqlQueriesMax" | "sqlLoadedRowsMax" | "sqlTimeMsMax", number>;

/** Runs one query at a time, in a process that is started on demand and ended when idle. */
export class Queries {
  readonly #runtime: Queried;
  readonly #limits: QueryLimits;
  readonly #open = new Set<AbortController>();
  #turn: Promise<unknown> = Promise.resolve();
  #process: QueryProcess | undefined;
  #idleTimer: NodeJS.Timeout | undefined;
  #stopped: Refusal | undefined;

  constructor(runtime: Queried, bounds: Partial<QueryLimits> = {}) {
    this.#runtime = runtime;
    this.#limits = { ...limits, ...bounds };
  }

  /** Aborting `controller` cancels the query, whether it waits or runs. */
  async run(sql: string, format: Format, controller = new AbortController()): Promise<Uint8Array> {
    if (this.#stopped) throw this.#stopped;
    if (this.#open.size >= this.#limits.sqlQueriesMax) {
      throw new Refusal(429, `${this.#open.size} queries are running or waiting already: try again later`);
    }
    clearTimeout(this.#idleTimer);
    this.#open.add(controller);
    const result = this.#turn.then(() => this.#execute(sql, format, controller));
    this.#turn = result.then(ignore, ignore);
    try {
      return await result;
    } finally {
      this.#open.delete(controller);
      if (this.#open.size === 0 && !this.#stopped) {
        this.#idleTimer = setTimeout(() => this.#process?.end(new Error("idle")), limits.sqlIdleMsMax);
      }
    }
  }

  stop(): void {
    this.#stopped = new Refusal(503, "the server is shutting down");
    clearTimeout(this.#idleTimer);
    for (const controller of this.#open) controller.abort(this.#stopped);
    this.#process?.end(this.#stopped);
  }

  async #execute(sql: string, format: Format, controller: AbortController): Promise<Uint8Array> {
    const { signal } = controller;
    signal.throwIfAborted();
    if (!this.#process?.isAlive) this.#process = new QueryProcess();
    const child = this.#process;
    const end = (): void => child.end(signal.reason);
    const { sqlTimeMsMax } = this.#limits;
    const tooLong = `the query took more than ${sqlTimeMsMax} ms: filter by service, key or id`;
    const timer = setTimeout(() => controller.abort(new Refusal(400, tooLong)), sqlTimeMsMax);
    signal.addEventListener("abort", end);
    try {
      await this.#load(child, await child.ask({ type: "plan", sql }), signal);
      return await child.ask({ type: "run", format });
    } finally {
      clearTimeout(timer);
      signal.removeEventListener("abort", end);
    }
  }

  async #load(child: QueryProcess, needs: readonly Need[], signal: AbortSignal): Promise<void> {
    let rowCount = 0;
    for (const table of new Set(needs.map((need) => need.table))) {
      const mentions = needs.filter((need) => need.table === table);
      const whole = mentions.find(isWhole);
      // Mentions of one table may select the same rows, which must be loaded once.
      const loaded = !whole && mentions.length > 1 ? new Set<string>() : undefined;
      const rowsBefore = rowCount;
      for (const { selection, rowsMax = Number.POSITIVE_INFINITY } of whole ? [whole] : mentions) {
        for await (const page of readItems(this.#runtime, table, selection, loaded)) {
          signal.throwIfAborted();
          if (page.length > 0) rowCount += await child.ask({ type: "load", table, items: page });
          if (rowCount > this.#limits.sqlLoadedRowsMax) {
            const fault = `the query reads more than ${this.#limits.sqlLoadedRowsMax} rows`;
            throw new Refusal(400, `${fault}: filter ${table} by service, key or id`);
          }
          if (rowCount - rowsBefore >= rowsMax && loaded === undefined) break;
        }
      }
    }
  }
}

function isWhole({ selection: { services, keys, ids, unfinished }, rowsMax }: Need): boolean {
  return !services && !keys && !ids && !unfinished && rowsMax === undefined;
}

function ignore(): void {}
