import { randomUUID } from "node:crypto";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { launchBrowser, skipsBrowserTests } from "./support/browser.ts";
import { type DemoProcess, startDemoProcess } from "./support/demo.ts";

let demo: DemoProcess;
beforeAll(async () => {
  demo = await startDemoProcess();
});
afterAll(() => demo?.stop());

describe("the shop's backend", () => {
  const checkout = {
    restaurantId: "restaurant-01",
    products: [{ productId: "margherita", quantity: 2 }],
    deliveryDelay: 0,
  };
  const get = (id) => fetch(`${demo.webUrl}/api/orders/${id}`);
  const put = (id, body) =>
    fetch(`${demo.webUrl}/api/orders/${id}`, {
      method: "PUT",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(body),
    });

  test("prices an order itself, accepts it again, and refuses other contents under its id", async () => {
    const id = randomUUID();
    expect((await put(id, { ...checkout, totalCents: 1 })).status).toBe(202);
    await expect.poll(async () => (await (await get(id)).json())?.totalCents, { timeout: 30_000 }).toBe(2100);
    expect((await put(id, checkout)).status).toBe(202);
    expect((await put(id, { ...checkout, products: [{ productId: "funghi", quantity: 2 }] })).status).toBe(409);
  });

  test.for([
    ["restaurantId", { ...checkout, restaurantId: "__proto__" }],
    ["productId", { ...checkout, products: [{ productId: "gyoza", quantity: 1 }] }],
    ["quantity", { ...checkout, products: [{ productId: "margherita", quantity: 0 }] }],
    ["products", { ...checkout, products: [] }],
  ])("names a wrong %s and starts no order", async ([field, body]) => {
    const id = randomUUID();
    const response = await put(id, body);
    expect([response.status, (await response.json()).message]).toEqual([400, expect.stringContaining(field)]);
    expect((await get(id)).status).toBe(404);
  });

  test("refuses an id that could be guessed", async () => {
    expect((await put("order-1", checkout)).status).toBe(400);
  });
});

describe.skipIf(skipsBrowserTests)("the shop in Chromium", { timeout: 120_000 }, () => {
  let browser: Awaited<ReturnType<typeof launchBrowser>>;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());

  async function openShop(width = 1280) {
    const page = await browser.newPage({ viewport: { width, height: 800 } });
    page.setDefaultTimeout(60_000);
    const submittedIds: string[] = [];
    const faults: string[] = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (line) => /Content.Security.Policy/.test(line.text()) && faults.push(line.text()));
    page.on("request", (request) => {
      if (!request.url().startsWith(demo.webUrl)) faults.push(`an outside request to ${request.url()}`);
      if (request.method() === "PUT") submittedIds.push(request.url().split("/").at(-1));
    });
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(demo.webUrl);
    const link = (name) => page.getByRole("link", { name });
    const button = (name) => page.getByRole("button", { name }).first();
    const sees = (text) => page.getByText(text).first().waitFor();
    async function checkOutMargherita() {
      await link("Forno Aurora").click();
      await button("Add Margherita").click();
      await link("Go to checkout").click();
    }
    return { page, link, button, sees, checkOutMargherita, submittedIds };
  }

  async function chargesOf(orderIds) {
    const { paymentProviderUrl } = await demo.simulatorUrls();
    const charges = await (await fetch(`${paymentProviderUrl}/charges`)).json();
    return charges.filter(({ orderId }) => orderIds.includes(orderId)).map(({ amountCents }) => amountCents);
  }

  test("a cart survives a reload, and a double click has it delivered and charged once", async () => {
    const { page, link, button, sees, submittedIds } = await openShop();
    await link("Forno Aurora").click();
    await button("Add Margherita").click();
    await button("Add Margherita").click();
    await button("Add Tiramisu").click();
    await page.reload();
    await link("Go to checkout").click();
    await button("Place order · €27.00").dblclick();
    await sees("Your food has arrived");
    expect(await page.getByRole("list", { name: "Progress" }).locator("time").count()).toBe(7);
    expect(await chargesOf(submittedIds)).toEqual([2700]);
    await link("Cart 0").click();
    await sees("Your cart is empty");
  });

  test("a checkout whose reply is lost is sent again and makes one order", async () => {
    const { page, button, sees, checkOutMargherita, submittedIds } = await openShop();
    await checkOutMargherita();
    await page.route("**/api/orders/*", (route) => route.fetch().then(() => route.abort()), { times: 1 });
    await button("Place order").click();
    await sees("Your food has arrived");
    expect(submittedIds).toEqual([submittedIds[0], submittedIds[0]]);
    expect(await chargesOf(submittedIds)).toEqual([1050]);
  });

  test("a cart that is changed after a lost reply is not passed off as ordered", async () => {
    const { page, link, button, sees, checkOutMargherita, submittedIds } = await openShop();
    await checkOutMargherita();
    await page.route("**/api/orders/*", (route) => route.fetch().then(() => route.abort()));
    await button("Place order").click();
    await sees("we are trying again");
    await expect.poll(() => chargesOf(submittedIds), { timeout: 30_000 }).toEqual([1050]);
    await page.reload();
    await page.unrouteAll({ behavior: "ignoreErrors" });
    await button("Add Margherita").click();
    await button("Place order · €21.00").click();
    await sees("Your order had gone through before");
    await link("My order").click();
    await sees("1 × Margherita");
    expect(await chargesOf(submittedIds)).toEqual([1050]);
  });

  test("a declined card can be followed by another, on a phone and by keyboard", async () => {
    const { page, link, button, sees } = await openShop(360);
    async function tabTo(target, key = "Enter") {
      await target.waitFor();
      while (!(await target.evaluate((element) => element === document.activeElement))) {
        await page.keyboard.press("Tab");
      }
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(360);
      await page.keyboard.press(key);
    }
    await tabTo(link("Kumo Ramen"));
    await tabTo(button("Add Gyoza"));
    await tabTo(link("Go to checkout"));
    await tabTo(page.getByRole("radio", { name: /^Test card/ }), "ArrowDown");
    await tabTo(button("Place order"));
    await sees("Your payment was declined");
    await tabTo(link("Try another card"));
    await tabTo(button("Place order · €6.90"));
    await sees("Your food has arrived");
  });

  test("a double click on the way to the checkout does not pay", async () => {
    const { page, button, sees, checkOutMargherita, submittedIds } = await openShop();
    await checkOutMargherita();
    await button("Place order").hover();
    await page.mouse.down({ clickCount: 2 });
    await page.mouse.up({ clickCount: 2 });
    await button("Remove one Margherita").click();
    await sees("Your cart is empty");
    expect(submittedIds).toEqual([]);
  });

  test("an unknown order says so", async () => {
    const { page } = await openShop();
    await page.goto(`${demo.webUrl}/#/orders/${randomUUID()}`);
    expect(await page.getByRole("heading", { name: "Order not found" }).textContent()).toBe("Order not found");
  });

  test("the open page follows an order, with its arrival time, through SIGKILLs", async () => {
    // With no driver, and then with slow ones, the order cannot be delivered before the page has been looked at.
    await demo.restart({ drivers: 0 });
    const { page, button, sees, checkOutMargherita, submittedIds } = await openShop();
    await checkOutMargherita();
    await button("Place order").click();
    await sees(/Finding you a driver|A driver is fetching your food/);
    await demo.kill();
    await sees("Reconnecting");
    await demo.restart({ speed: 0.01 });
    await page.getByText("Reconnecting").waitFor({ state: "hidden" });
    await sees(/Arriving .*, at about/);
    await demo.restart();
    await sees("Your food has arrived");
    expect(await chargesOf(submittedIds)).toEqual([1050]);
  });
});
