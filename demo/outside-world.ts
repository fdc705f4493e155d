import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { DRIVER_UPDATES_TOPIC } from "../services/shared/delivery.ts";
import { numberVariable } from "../services/shared/environment.ts";
import { startDrivers } from "../simulators/driver-app.ts";
import type { Address } from "../simulators/http-server.ts";
import type { KafkaAccess } from "../simulators/kafka-publisher.ts";
import { ingressPublisher } from "../simulators/location-publisher.ts";
import { startPaymentProvider } from "../simulators/payment-provider.ts";
import { startRestaurant } from "../simulators/restaurant.ts";
import { type Stoppable, startParts } from "./parts.ts";

// Far quicker than life, so that a visitor sees a whole order in about a quarter of a minute.
const PREPARATION_MS = 4000;
const PICKUP_MS = 1000;
const DRIVER_SPEED_METERS_PER_SECOND = 350;
const DRIVER_COUNT = 20;

export interface Scenario {
  preparationMs: number;
  pickupMs: number;
  driverSpeedMetersPerSecond: number;
  driverCount: number;
  /** Where drivers report their positions. */
  topic: string;
}

export function scenarioFromVariables(): Scenario {
  const speed = numberVariable("PERDURE_DEMO_SPEED", z.number().min(0.001).max(1000), 1);
  return {
    preparationMs: PREPARATION_MS / speed,
    pickupMs: PICKUP_MS / speed,
    driverSpeedMetersPerSecond: DRIVER_SPEED_METERS_PER_SECOND * speed,
    driverCount: numberVariable("PERDURE_DEMO_DRIVERS", z.int().min(0).max(1000), DRIVER_COUNT),
    topic: process.env.PERDURE_DEMO_TOPIC?.trim() || DRIVER_UPDATES_TOPIC,
  };
}

export interface OutsideWorldOptions {
  scenario: Scenario;
  folder: string;
  ingressUrl: string;
  ingressToken?: string;
  /** Without it, drivers report to the runtime's own topic. */
  kafka?: KafkaAccess;
  paymentProvider?: Address;
  restaurant?: Address;
}

export interface PartnerUrls {
  paymentProviderUrl: string;
  restaurantUrl: string;
}

/** Starts all that is not the platform: the payment provider, the restaurants and the drivers. */
export function startOutsideWorld(options: OutsideWorldOptions): Promise<Stoppable & PartnerUrls> {
  const { scenario, folder, ingressUrl, ingressToken, kafka } = options;
  return startParts(async (keep) => {
    await mkdir(folder, { recursive: true });
    const paymentProvider = keep(
      await startPaymentProvider({ folder: join(folder, "payments"), address: options.paymentProvider }),
    );
    const restaurant = keep(
      await startRestaurant({
        folder: join(folder, "tickets"),
        address: options.restaurant,
        ingressUrl,
        ingressToken,
        preparationMs: scenario.preparationMs,
      }),
    );
    const urls = { paymentProviderUrl: paymentProvider.url, restaurantUrl: restaurant.url };
    await writeFile(join(folder, "urls.json"), `${JSON.stringify(urls, null, 2)}\n`);

    const publisher = keep(
      kafka
        ? (await import("../simulators/kafka-publisher.ts")).kafkaPublisher(kafka, scenario.topic)
        : ingressPublisher(ingressUrl, scenario.topic, ingressToken),
    );
    keep(
      startDrivers({
        ingressUrl,
        ingressToken,
        publisher,
        count: scenario.driverCount,
        speedMetersPerSecond: scenario.driverSpeedMetersPerSecond,
        pickupMs: scenario.pickupMs,
      }),
    );
    return urls;
  });
}
