/** The food services as they ship, and a way to tell them where the simulators listen. */
import { type Context, service } from "perdure";
import driverDigitalTwin from "../../services/driver-digital-twin/index.ts";
import { createFoodServices } from "../../services/index.ts";
import type { PartnerUrls } from "../../services/order-workflow/partners.ts";
import { DRIVER_UPDATES_TOPIC } from "../../services/shared/delivery.ts";

const urls = { paymentProviderUrl: "", restaurantUrl: "" };

const partners = service({
  name: "partners",
  handlers: { set: async (_: Context, given: PartnerUrls): Promise<void> => void Object.assign(urls, given) },
});

export const subscriptions = [
  { topic: DRIVER_UPDATES_TOPIC, service: driverDigitalTwin.name, handler: "handleDriverLocationUpdateEvent" },
];

export default [...createFoodServices(urls), partners];
