import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { createDeliveryManager, type DeliveryManager } from "../services/delivery-manager/index.ts";
import driverDigitalTwin, { type DriverDigitalTwin } from "../services/driver-digital-twin/index.ts";
import driverMatcher, { type DriverMatcher } from "../services/driver-matcher/index.ts";
import { createOrderWorkflow, type OrderWorkflow } from "../services/order-workflow/index.ts";
import { DRIVER_UPDATES_TOPIC } from "../services/shared/delivery.ts";
import { numberVariable } from "../services/shared/environment.ts";
import { startDrivers } from "../simulators/driver-app.ts";
import type { Simulator } from "../simulators/http-server.ts";
import { ingressPublisher } from "../simulators/location-publisher.ts";
import { startPaymentProvider } from "../simulators/payment-provider.ts";
import { startRestaurant } from "../simulators/restaurant.ts";
import { startShop } from "../webui/server/shop.ts";

// Far quicker than life, so that a visitor sees a whole order in about a quarter of a minute.
const PREPARATION_MS = 4000;
const PICKUP_MS = 1000;
const DRIVER_SPEED_METERS_PER_SECOND = 350;
const DRIVER_COUNT = 20;

interface Stoppable {
  stop(): Promise<void>;
}

export interface DemoOptions {
  dataDir: string;
  webPort: number;
  startRuntime(
    services: (OrderWorkflow | DeliveryManager | DriverMatcher | DriverDigitalTwin)[],
    subscriptions: { topic: string; service: string; handler: string }[],
  ): Promise<Stoppable & { ingressUrl: string; adminUrl: string }>;
}

/** Starts the runtime with the four services, then the simulators, then the shop. */
export async function startDemo(options: DemoOptions): Promise<Stoppable & { webUrl: string }> {
  const speed = numberVariable("PERDURE_DEMO_SPEED", z.number().min(0.001).max(1000), 1);
  const driverCount = numberVariable("PERDURE_DEMO_DRIVERS", z.int().min(0).max(1000), DRIVER_COUNT);
  const driverSpeedMetersPerSecond = DRIVER_SPEED_METERS_PER_SECOND * speed;

  let paymentProvider: Simulator | undefined;
  let restaurant: Simulator | undefined;
  // Recovered orders may get here before the simulators are up. Their steps then fail and are tried again.
  const urls = {
    get paymentProviderUrl() {
      return urlOf(paymentProvider, "payment provider");
    },
    get restaurantUrl() {
      return urlOf(restaurant, "restaurant");
    },
  };

  const parts: Stoppable[] = [];
  const keep = <Part extends Stoppable>(part: Part): Part => {
    parts.push(part);
    return part;
  };
  let stopped: Promise<void> | undefined;
  const stop = (): Promise<void> => (stopped ??= stopInReverse(parts));

  try {
    const { ingressUrl } = keep(
      await options.startRuntime(
        [
          createOrderWorkflow(urls),
          createDeliveryManager({ driverSpeedMetersPerSecond }),
          driverMatcher,
          driverDigitalTwin,
        ],
        [{ topic: DRIVER_UPDATES_TOPIC, service: driverDigitalTwin.name, handler: "handleDriverLocationUpdateEvent" }],
      ),
    );

    // Not before now: the runtime's lock is what shows that the folder is ours alone.
    const folder = join(options.dataDir, "simulators");
    await mkdir(folder, { recursive: true });
    paymentProvider = keep(await startPaymentProvider({ folder: join(folder, "payments") }));
    restaurant = keep(
      await startRestaurant({ folder: join(folder, "tickets"), ingressUrl, preparationMs: PREPARATION_MS / speed }),
    );
    await writeFile(join(folder, "urls.json"), `${JSON.stringify(urls, null, 2)}\n`);
    keep(
      startDrivers({
        ingressUrl,
        publisher: ingressPublisher(ingressUrl),
        count: driverCount,
        speedMetersPerSecond: driverSpeedMetersPerSecond,
        pickupMs: PICKUP_MS / speed,
      }),
    );

    const shop = keep(await startShop({ ingressUrl, port: options.webPort }));
    return { webUrl: shop.url, stop };
  } catch (error) {
    // The reason for the failed start matters more than any trouble in cleaning up after it.
    await stop().catch(() => {});
    throw error;
  }
}

function urlOf(simulator: Simulator | undefined, name: string): string {
  if (!simulator) throw new Error(`The simulated ${name} is still starting`);
  return simulator.url;
}

/** Stops every part, even if one of them fails to. */
async function stopInReverse(parts: Stoppable[]): Promise<void> {
  const errors: unknown[] = [];
  for (const part of parts.toReversed()) {
    try {
      await part.stop();
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw errors[0];
}
