import { createFoodServices } from "../../services/index.ts";
import { partnerUrlsFromEnvironment } from "../../services/order-workflow/partners.ts";
import { DRIVER_UPDATES_TOPIC } from "../../services/shared/delivery.ts";

// Short enough that an order which a silent partner holds up ends within the run.
export default createFoodServices(partnerUrlsFromEnvironment, { acceptanceMs: 15_000, driverSilenceMs: 8000 });

export const subscriptions = [
  { topic: DRIVER_UPDATES_TOPIC, service: "driver-digital-twin", handler: "handleDriverLocationUpdateEvent" },
];
