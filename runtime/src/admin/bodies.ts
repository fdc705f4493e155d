/** The request bodies of the admin API. Routes import this on first use, as zod is slow to load. */
import { z } from "zod";

export const newSubscription = z.object({
  source: z.string(),
  sink: z.string(),
  options: z.record(z.string(), z.string()).nullish(),
});
