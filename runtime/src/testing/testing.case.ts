import { onTestFinished } from "vitest";
import { startTestRuntime } from "./index.ts";

/** A runtime that stops with the test, and gives up at once on a call that cannot finish. */
export async function start(services, options = {}) {
  const runtime = await startTestRuntime({ services, now: 0, patienceMs: 0, ...options });
  onTestFinished(runtime.stop);
  return runtime;
}
