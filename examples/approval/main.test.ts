import { expect, test } from "vitest";
import { startExample } from "../../test/support/example.ts";

test("a link outlives a kill, only its buttons decide, and a rejection brings a new draft", async () => {
  const first = await startExample("approval");
  const [, path] = await first.waitFor(/draft 1: \S+(\/review\/\S+)\n/);
  const second = await first.restart();
  const [origin] = await second.waitFor(/(?<=Serving )\S+(?=\. )/);
  const page = async (address, method = "GET") => (await fetch(origin + address, { method })).text();

  expect(await page(`${path}/approve`)).toContain("<button");
  expect(await page(`/review/${"a".repeat(32)}/approve`, "POST")).toBe("There is no such review.");
  expect(await page(`${path}/reject`, "POST")).toContain("is rejected");
  expect(await page(`${path}/approve`, "POST")).toContain("is rejected");
  const [, next] = await second.waitFor(/draft 2: \S+(\/review\/\S+)\n/);
  expect(await page(`${next}/approve`, "POST")).toContain("is resolved");
  await second.waitFor(/Approved: The ferry runs again from Monday. It leaves every hour.\n/);
  expect(second.output()).not.toContain("Downloaded");
}, 60_000);
