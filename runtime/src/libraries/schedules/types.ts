/** Imports nothing, since the console shares it. */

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
