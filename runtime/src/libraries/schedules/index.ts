/** Invoking handlers at the times of a cron expression. */
import { type Context, type Serde, serde } from "../../sdk/index.ts";

export interface ScheduleOptions {
  /** Five fields, six with seconds first, or a name such as `@daily`. */
  readonly cron: string;
  /** An IANA name such as `Europe/Berlin`. By default UTC. */
  readonly timeZone?: string;
  /** An object needs a `key`. A workflow's `run` takes none: each run has the id `<schedule id>@<time>`. */
  readonly target: { readonly service: string; readonly handler: string; readonly key?: string };
  /** Given to each run, as JSON. */
  readonly input?: unknown;
  /** What a run does while the one before is unfinished. By default `skip`. */
  readonly overlap?: "skip" | "queue" | "cancel" | "allow";
  /** Which runs are made up for after the runtime was down. By default `latest`. */
  readonly missed?: "skip" | "latest" | "all";
}

/** Times are in ISO 8601. */
export interface Schedule extends ScheduleOptions {
  readonly id: string;
  readonly timeZone: string;
  readonly overlap: NonNullable<ScheduleOptions["overlap"]>;
  readonly missed: NonNullable<ScheduleOptions["missed"]>;
  readonly paused: boolean;
  /** Null while paused, and once the expression has no more times. */
  readonly nextRunAt: string | null;
  readonly lastRun: { readonly scheduledAt: string; readonly invocationId: string } | null;
  /** The times of the runs that wait for the last one to end. */
  readonly queued: readonly string[];
}

export interface SchedulePage {
  readonly schedules: readonly Schedule[];
  /** The `after` of the next page, or null on the last. */
  readonly next: string | null;
}

export interface Schedules {
  /** Creates or replaces. Setting the same times again loses no run, and a paused schedule stays paused. */
  set(id: string, options: ScheduleOptions): Promise<Schedule>;
  get(id: string): Promise<Schedule | null>;
  pause(id: string): Promise<Schedule>;
  /** The times that passed during the pause are not made up for. */
  resume(id: string): Promise<Schedule>;
  /** Tells whether there was one. A run that has started goes on. */
  delete(id: string): Promise<boolean>;
  list(query?: { readonly prefix?: string; readonly after?: string; readonly limit?: number }): Promise<SchedulePage>;
}

/**
 * The runtime's schedules, from a handler.
 *
 * @example
 * await schedules(ctx).set("report", { cron: "0 6 * * *", target: { service: "reports", handler: "send" } });
 */
export function schedules(ctx: Context): Schedules {
  function call<Result>(method: string, key: string, parameter?: unknown): Promise<Result> {
    const serdes = { inputSerde: serde.json as Serde<unknown>, outputSerde: serde.json as Serde<Result> };
    return ctx.genericCall({ service: "perdure.schedules", method, key, parameter, ...serdes });
  }
  return {
    set: (id, options) => call("set", id, options),
    get: (id) => call("get", id),
    pause: (id) => call("pause", id),
    resume: (id) => call("resume", id),
    delete: (id) => call("delete", id),
    list: (query = {}) => call("list", "all", query),
  };
}
