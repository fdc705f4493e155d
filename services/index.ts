import bestSellers from "./best-sellers/index.ts";
import customer from "./customer/index.ts";
import { createDeliveryManager } from "./delivery-manager/index.ts";
import dispatchBoard from "./dispatch-board/index.ts";
import driverDigitalTwin from "./driver-digital-twin/index.ts";
import driverMatcher from "./driver-matcher/index.ts";
import kitchen from "./kitchen/index.ts";
import { createOrderWorkflow } from "./order-workflow/index.ts";
import type { PartnerUrls } from "./order-workflow/partners.ts";
import type { Deadlines } from "./shared/deadlines.ts";

/** All services of the app. A setting that is left out comes from the environment. */
export function createFoodServices(
  urls: PartnerUrls,
  settings: Partial<Deadlines> & { driverSpeedMetersPerSecond?: number } = {},
) {
  const orders = [createOrderWorkflow(urls, settings), kitchen, customer, dispatchBoard, ...bestSellers];
  return [...orders, createDeliveryManager(settings), driverMatcher, driverDigitalTwin];
}

export type FoodServices = ReturnType<typeof createFoodServices>;
