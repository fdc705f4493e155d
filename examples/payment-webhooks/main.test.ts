import { startTestRuntime } from "perdure/testing";
import { expect, test } from "vitest";
import { startExample } from "../../test/support/example.ts";
import { invoice } from "./invoice.ts";

test("reminders survive SIGKILL, are not doubled by a repeated webhook, and end with support", async () => {
  const first = await startExample("payment-webhooks", { env: { REMINDER_MS: "200" } });
  const [, url] = await first.waitFor(/curl (\S+)/);
  const request = {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: '{"type":"payment_failed"}',
  };
  for (let count = 0; count < 2; count++) expect((await fetch(url, request)).status).toBe(200);
  const second = await first.restart();
  const output = () => first.output() + second.output();
  await expect.poll(output, { timeout: 30_000 }).toContain("goes to support");
  const reminders = output().match(/(?<=Reminder )\d/g);
  expect([...new Set(reminders)]).toEqual(["1", "2", "3"]);
  expect(reminders.length).toBeLessThanOrEqual(4);
});

test("a payment ends the reminders, even if a failure is delivered after it", async () => {
  await using runtime = await startTestRuntime({ services: [invoice], guardrails: "strict", alwaysReplay: true });
  const client = runtime.objectClient(invoice, "i1");
  for (const type of ["payment_failed", "payment_succeeded", "payment_failed"]) await client.webhook({ type });
  await runtime.advance({ days: 1 });
  expect(await client.status()).toBe("paid");
  expect(await runtime.calls(invoice, "remind")).toHaveLength(1);
});
