import type { Location } from "./geo.ts";

/** The one area that the app delivers in. Its id is the key of the driver matcher. */
export const region = {
  id: "central",
  center: { lat: 52.52, long: 13.405 } satisfies Location,
  radiusMeters: 3_000,
};
