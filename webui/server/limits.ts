export const SHOP_LIMITS = {
  bodyBytesMax: 64 * 1024,
  ingressTimeoutMs: 5000,
  streamsMax: 2000,
  streamsPerCustomerMax: 12,
  /** A reader who is further behind than this is cut off, and starts again from the present. */
  streamBacklogBytesMax: 1024 * 1024,
  /** Streams are then closed, and opened again by browsers that are still there. */
  streamAgeMsMax: 10 * 60 * 1000,
  heartbeatMs: 15_000,
  /** Each read is a stored invocation, so a feed slows down from the first to the second while nothing changes. */
  pollMsMin: 1000,
  pollMsMax: 4000,
  /** A read for staff calls every open order and every driver. */
  staffPollMsMin: 2000,
};
