import { setTimeout as sleep } from "node:timers/promises";

const RETRY_DELAY_MS_MIN = 100;
const RETRY_DELAY_MS_MAX = 5000;
const FAILURES_BEFORE_WARNING = 3;

/** Repeats `work` with backoff until it succeeds or the signal aborts. It never rejects. */
export async function keepTrying(description: string, signal: AbortSignal, work: () => Promise<void>): Promise<void> {
  for (let failures = 1; !signal.aborted; failures++) {
    try {
      return await work();
    } catch (error) {
      if (failures === FAILURES_BEFORE_WARNING && !signal.aborted) {
        console.warn(`${description} keeps failing and will be tried again: ${error}`);
      }
      const delayMs = Math.min(RETRY_DELAY_MS_MIN * 2 ** (failures - 1), RETRY_DELAY_MS_MAX);
      await sleep(delayMs, undefined, { signal }).catch(() => {});
    }
  }
}
