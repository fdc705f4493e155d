import { type Context, service } from "perdure";
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFailed, test } from "vitest";
import { startTestServer, type TestServer } from "../support/server.ts";
import { startBank } from "./bank.ts";
import { build, type Endpoint, languages, startEndpoint } from "./endpoints.ts";

const buildTimeoutMs = 15 * 60_000;

/** The id of the awakeable that each key waits for. */
const awakeables = new Map<string, string>();

const typeScript = service({
  name: "TypeScript",
  handlers: {
    shout: async (_ctx: Context, text: string) => text.toUpperCase(),
    publish: async (_ctx: Context, text: string) => {
      const [key, id] = text.split(" ");
      awakeables.set(key, id);
      return id;
    },
    greetAbroad: async (ctx: Context, name: string) => ctx.serviceClient({ name: "Teller" }).greet(name),
  },
});

async function send(method: string, url: string, body?: unknown) {
  const payload = { headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(url, { method, ...(body === undefined ? {} : payload) });
  const text = await response.text();
  return { status: response.status, json: text === "" ? undefined : JSON.parse(text) };
}

async function succeed(method: string, url: string, body?: unknown) {
  const { status, json } = await send(method, url, body);
  expect(status, `${method} ${url}: ${JSON.stringify(json)}`).toBeLessThan(300);
  return json;
}

describe.each(languages)("Restate's SDK for $name", (language) => {
  beforeAll(() => build(language), buildTimeoutMs);

  describe.each(["streaming", "suspending at each wait"])("%s", (mode) => {
    let server: TestServer;
    let endpoint: Endpoint;

    const call = (path: string, body?: unknown) => succeed("POST", server.ingressUrl + path, body);
    const outcomeOf = (id: string) => send("GET", `${server.ingressUrl}/restate/invocation/${id}/attach`);
    const attemptsOf = (key: string) => endpoint.lines.filter((line) => line === `attempt ${key}`).length;

    async function awakeableOf(key: string) {
      await expect.poll(() => awakeables.get(key)).toBeDefined();
      return `/restate/awakeables/${awakeables.get(key)}`;
    }

    async function finishOrder(key: string) {
      await call(`${await awakeableOf(key)}/resolve`, "Ada");
      await expect.poll(() => call(`/Order/${key}/status`)).toBe("awaiting approval");
      await call(`/Order/${key}/approve`, "Bo");
      return succeed("GET", `${server.ingressUrl}/restate/workflow/Order/${key}/attach`);
    }

    beforeAll(async () => {
      awakeables.clear();
      server = await startTestServer({ services: [typeScript] });
      endpoint = await startEndpoint(language);
      const { services } = await succeed("POST", `${server.adminUrl}/deployments`, { uri: endpoint.url });
      const types = Object.fromEntries(services.map(({ name, ty }) => [name, ty]));
      expect(types).toEqual({ Account: "VirtualObject", Order: "Workflow", Teller: "Service" });
      if (mode === "streaming") return;
      for (const { name } of services) {
        await succeed("PATCH", `${server.adminUrl}/services/${name}`, { inactivity_timeout: "0s" });
      }
    });

    beforeEach(() => {
      const start = endpoint.lines.length;
      onTestFailed(() => console.error(endpoint.lines.slice(start, start + 100).join("\n")));
    });

    afterAll(async () => {
      await server?.dispose();
      await endpoint?.kill();
    });

    test("an object keeps, lists and clears its state, with one writer at a time", async () => {
      const totals = await Promise.all([1, 1, 1, 1, 1].map((amount) => call("/Account/saver/deposit", amount)));
      expect(totals.sort()).toEqual([1, 2, 3, 4, 5]);
      expect(await call("/Account/saver/withdraw", 2)).toBe(3);
      expect(await call("/Account/saver/balance")).toBe(3);
      expect(await call("/Account/other/balance")).toBe(0);
      expect(await call("/Account/saver/close")).toEqual(["balance"]);
      expect(await call("/Account/saver/balance")).toBe(0);
    });

    test("a terminal error reaches a client and a calling handler with its code", async () => {
      const answer = await send("POST", `${server.ingressUrl}/Account/poor/withdraw`, 1);
      expect(answer).toMatchObject({ status: 402, json: { message: "not enough funds" } });
      expect(await call("/Teller/overdraw", "poor")).toBe("402 not enough funds");
    });

    test("calls cross from TypeScript and back to it", async () => {
      expect(await call("/TypeScript/greetAbroad", "zoë 🍜")).toBe("Hello, ZOË 🍜");
    });

    test("a rejected awakeable fails the handler that waits for it", async () => {
      const { invocationId } = await call("/Teller/hold/send", "rejected");
      await fetch(`${server.ingressUrl}${await awakeableOf("rejected")}/reject`, {
        method: "POST",
        body: "no courier",
      });
      expect((await outcomeOf(invocationId)).json).toMatchObject({ message: "no courier" });
    });

    test("a cancelled handler compensates, and ends with 409", async () => {
      const { invocationId } = await call("/Teller/hold/send", "cancelled");
      await awakeableOf("cancelled");
      await succeed("PATCH", `${server.adminUrl}/invocations/${invocationId}/cancel`);
      expect((await outcomeOf(invocationId)).status).toBe(409);
      expect(await call("/Account/cancelled/balance")).toBe(1);
    });

    test("a workflow goes through steps, a call, a sleep, an awakeable and a promise", async () => {
      const bank = await startBank();
      await call("/Order/plain/run/send", bank.url);
      expect(await finishOrder("plain")).toBe("charge-1 5 payout-1 Ada Bo");
      expect(bank.requests).toEqual(["/charge", "/payout"]);
      // Proves that the mode is what it claims to be.
      if (mode === "streaming") await expect.poll(() => attemptsOf("plain")).toBe(1);
      else await expect.poll(() => attemptsOf("plain")).toBeGreaterThan(3);
    });

    test("a step that fails is retried, and the steps before it are not", async () => {
      const bank = await startBank("fails");
      await call("/Order/retried/run/send", bank.url);
      expect(await finishOrder("retried")).toBe("charge-1 5 payout-2 Ada Bo");
      expect(bank.requests).toEqual(["/charge", "/payout", "/payout"]);
    });

    test("a workflow survives SIGKILL of its endpoint inside a step, and again while it waits", async () => {
      const bank = await startBank("hangs");
      await call("/Order/killed/run/send", bank.url);
      await expect.poll(() => bank.requests).toContain("/payout");
      await endpoint.kill();
      await endpoint.revive();

      const awakeable = await awakeableOf("killed");
      await endpoint.kill();
      await call(`${awakeable}/resolve`, "Cy");
      await endpoint.revive();

      await call("/Order/killed/approve", "Bo");
      const result = await succeed("GET", `${server.ingressUrl}/restate/workflow/Order/killed/attach`);
      expect(result).toBe("charge-1 5 payout-2 Cy Bo");
      expect(bank.requests).toEqual(["/charge", "/payout", "/payout"]);
      expect(await call("/Account/killed/balance")).toBe(5);
    });
  });
});
