import type { Location } from "./geo.ts";
import type { TraceHeaders } from "./trace.ts";

export interface DeliveryRequest {
  orderId: string;
  region: string;
  pickupLocation: Location;
  dropoffLocation: Location;
}

/** A job as its driver sees it. */
export interface AssignedDelivery {
  deliveryId: string;
  pickupLocation: Location;
  dropoffLocation: Location;
  pickedUp: boolean;
  /** For the app to send with its reports. */
  trace?: TraceHeaders;
}

/** Each record has a driver's id as its key and `{ lat, long }` as its value. */
export const DRIVER_UPDATES_TOPIC = "driver-updates";
