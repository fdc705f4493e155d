/** The runtime's only source of time, so that tests and the simulator can supply their own. */
export interface Clock {
  nowMs(): number;
  /** Calls back after about `delayMs`, which may be any length, and returns the function that cancels the call. */
  after(delayMs: number, callback: () => void): () => void;
  /** Calls back once the work that is ready now, promises and arrived input included, has run. */
  soon(callback: () => void): void;
}

/** Node fires a longer timeout at once. */
const timeoutMsMax = 2 ** 31 - 1;

export const systemClock: Clock = {
  nowMs: Date.now,
  after(delayMs, callback) {
    let timeout: NodeJS.Timeout;
    const wait = (leftMs: number): void => {
      timeout =
        leftMs > timeoutMsMax ? setTimeout(wait, timeoutMsMax, leftMs - timeoutMsMax) : setTimeout(callback, leftMs);
    };
    wait(Math.max(0, delayMs));
    return () => clearTimeout(timeout);
  },
  soon(callback) {
    setImmediate(callback);
  },
};
