/** `perdure/testing`: the real engine in memory, for any test runner. */
export { startTestRuntime } from "./test-runtime.ts";
export type { PublishedRecord, RecordedCall, RestartOptions, Step, TestRuntime, TestRuntimeOptions } from "./types.ts";
