import { randomUUID } from "node:crypto";
import { service } from "perdure";
import { afterAll, beforeAll, describe, test } from "vitest";
import { contextCases } from "./cases/context.ts";
import { deploymentCases } from "./cases/deployments.ts";
import { ingressCases } from "./cases/ingress.ts";
import { operationCases } from "./cases/operations.ts";
import { restartCases } from "./cases/restart.ts";
import { retryCases } from "./cases/retries.ts";
import { sqlCases } from "./cases/sql.ts";
import { stateCases } from "./cases/state.ts";
import { unsupportedCases } from "./cases/unsupported.ts";
import { Driver } from "./driver.ts";
import { modes, namesIn } from "./modes.ts";
import type { Pairing } from "./pairing.ts";
import { servicesFor, settingServices } from "./services/index.ts";

/** Declares every case for one pairing. The cases share a runtime, and each is given a key that no other has. */
export function conformance(pairing: Pairing): void {
  const driver = new Driver(pairing);
  const usable = modes.filter((mode) => !(mode.http1 && pairing.inProcess));
  const servicesIn = (mode) => servicesFor(pairing.sdk, mode, driver.world);

  const it = (title: string, body) => test(title, () => body(randomUUID()));
  const onlyIf = (applies: boolean) => (_reason: string, title: string, body) => applies && it(title, body);
  // Cases in which Restate's server or its SDK does worse, in the way that the reason tells. They are no
  // part of the other pairings' suites.
  it.onlyPerdure = onlyIf(pairing.runtime === "perdure");
  it.onlyOurSdk = onlyIf(pairing.sdk.service === service);
  const kit = (mode) => ({ ...driver, driver, it, mode, ...namesIn(mode) });

  beforeAll(async () => {
    const settings = settingServices(pairing.sdk);
    if (pairing.inProcess) return driver.start([...settings, ...usable.flatMap(servicesIn)]);
    await driver.start([]);
    await driver.deploy(settings);
    for (const mode of usable) await driver.deploy(servicesIn(mode), mode.http1);
  });
  afterAll(() => driver.stop());

  for (const mode of usable) {
    describe.concurrent(mode.title, () => {
      for (const cases of [contextCases, stateCases, retryCases, operationCases]) cases(kit(mode));
    });
  }
  describe.concurrent("ingress", () => ingressCases(kit(modes[0])));
  describe.concurrent("SQL", () => sqlCases(kit(modes[0])));
  if (pairing.runtime === "perdure") describe.concurrent("unsupported", () => unsupportedCases(kit(modes[0])));
  // Not concurrent, so these start when the rest have ended: they change what all cases share.
  describe("deployments", () => deploymentCases(kit(modes[0])));
  describe("restart", () => restartCases(kit(modes[0])));
}
