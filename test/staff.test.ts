import { randomUUID } from "node:crypto";
import axe from "axe-core";
import { expect, onTestFinished, test } from "vitest";
import { launchBrowser, skipsBrowserTests } from "./support/browser.ts";
import { startDemoProcess } from "./support/demo.ts";
import { newShopper } from "./support/shopper.ts";

const patiently = { timeout: 30_000, interval: 200 };

test.skipIf(skipsBrowserTests)(
  "staff sign in, run a kitchen by keyboard, and follow the order on the dispatch map",
  async () => {
    const demo = await startDemoProcess({ speed: 1, drivers: 3, variables: { SHOP_STAFF_TOKEN: "open-sesame" } });
    onTestFinished(demo.stop);
    const browser = await launchBrowser();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    const sees = (text: string | RegExp) => page.getByText(text).first().waitFor();
    const press = (name: string, id?: string) =>
      (id ? page.getByRole("article", { name: id.slice(0, 8) }) : page)
        .getByRole("button", { name, exact: true })
        .press("Enter");
    async function expectAccessible() {
      if (!(await page.evaluate("'axe' in window"))) await page.evaluate(axe.source);
      const { violations } = await page.evaluate<axe.AxeResults>("axe.run({ resultTypes: ['violations'] })");
      expect(violations.map(({ id, nodes }) => `${id}: ${nodes[0]?.html}`)).toEqual([]);
    }

    await page.goto(`${demo.webUrl}/staff/kitchen`);
    await page.getByLabel("Staff token").fill("wrong");
    await press("Sign in");
    await sees("That is not the staff token.");
    await expectAccessible();
    await page.getByLabel("Staff token").fill("open-sesame");
    await press("Sign in");
    await sees("No orders are waiting.");
    await press("Take over");
    await sees("You run this kitchen");

    const ada = await newShopper(demo.webUrl);
    expect((await ada.request("PUT", "staff/kitchens/restaurant-01/mode", { mode: "simulator" })).status).toBe(401);
    const [cooked, refused] = [randomUUID(), randomUUID()];
    await Promise.all([ada.place(cooked, { address: "<b>Top floor</b>" }), ada.place(refused)]);
    await press("Accept", cooked);
    await press("Refuse", refused);
    await expectAccessible();
    await press("Refuse and refund", refused);
    await press("Finish", cooked);
    await expect
      .poll(() => ada.read(`orders/${refused}`), patiently)
      .toMatchObject({ ending: { reason: "RESTAURANT_REFUSED" }, refund: "REFUNDED" });

    await page.getByRole("link", { name: "Dispatch" }).press("Enter");
    await sees(/<b>Top floor<\/b> · driver/);
    await expect.poll(() => page.locator(".map-driver").count(), patiently).toBe(3);
    await expectAccessible();

    await demo.kill();
    await sees("The connection is lost");
    expect(demo.output()).not.toContain("open-sesame");
  },
  120_000,
);
