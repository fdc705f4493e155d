import { startTestRuntime } from "perdure/testing";
import { expect, test } from "vitest";
import { startExample } from "../../test/support/example.ts";
import { signUp } from "./sign-up.ts";

test("the link works after SIGKILL, twice, and only with its secret", async () => {
  const first = await startExample("sign-up");
  const [, url] = await first.waitFor(/curl (\S+)/);
  await fetch(url, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: '{"email":"a@example.com"}',
  });
  const [path] = await first.waitFor(/\/verify\/\S+(?=\n)/);
  const second = await first.restart();
  const link = new URL(path, (await second.waitFor(/curl (\S+)/))[1]);
  expect((await fetch(`${link}0`)).status).toBe(404);
  for (const response of await Promise.all([fetch(link), fetch(link)])) {
    expect(await response.json()).toEqual({ status: "active" });
  }
  await second.kill();
  expect(second.output().match(/Activated/g)).toHaveLength(1);
});

test("a sign-up expires without a click", async () => {
  await using runtime = await startTestRuntime({ services: [signUp], guardrails: "strict", alwaysReplay: true });
  expect(await runtime.workflowClient(signUp, "s1").run({ email: "a@example.com", origin: "" })).toBe("expired");
});
