// Services know each other by name and type only, so each can be deployed without the others' code.
import type { BestSellers } from "../best-sellers/index.ts";
import type { Customer } from "../customer/index.ts";
import type { DeliveryManager } from "../delivery-manager/index.ts";
import type { DispatchBoard } from "../dispatch-board/index.ts";
import type { DriverDigitalTwin } from "../driver-digital-twin/index.ts";
import type { DriverMatcher } from "../driver-matcher/index.ts";
import type { Kitchen } from "../kitchen/index.ts";
import type { OrderWorkflow } from "../order-workflow/index.ts";

export const orderWorkflow = { name: "order-workflow" } as OrderWorkflow;
export const deliveryManager = { name: "delivery-manager" } as DeliveryManager;
export const driverMatcher = { name: "driver-matcher" } as DriverMatcher;
export const driverDigitalTwin = { name: "driver-digital-twin" } as DriverDigitalTwin;
export const kitchen = { name: "kitchen" } as Kitchen;
export const customer = { name: "customer" } as Customer;
export const bestSellers = { name: "best-sellers" } as BestSellers;
export const dispatchBoard = { name: "dispatch-board" } as DispatchBoard;
