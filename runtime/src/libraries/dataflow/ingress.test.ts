import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startRuntime } from "../../embedding/index.ts";
import { application } from "./index.ts";

test("ingress launches, pushes and asks, and reaches nothing else", async () => {
  const { services } = application("shop", (app) =>
    app
      .input<string>("sales")
      .key((item) => item)
      .portal("sold", {
        initial: () => 0,
        onEvent: (ctx) => void ctx.state++,
        key: (item: string) => item,
        onRequest: (ctx) => ctx.state,
      }),
  );
  const dataDir = await mkdtemp(join(tmpdir(), "perdure-dataflow-"));
  onTestFinished(() => rm(dataDir, { recursive: true, force: true }));
  await using runtime = await startRuntime({ services, dataDir, listen: { ingressPort: 0, adminPort: 0 } });
  const post = (path: string, body?: unknown) =>
    fetch(`${runtime.ingressUrl}/${path}`, {
      method: "POST",
      ...(body !== undefined && { headers: { "content-type": "application/json" }, body: JSON.stringify(body) }),
    });

  expect((await post("shop/launch")).status).toBe(200);
  expect((await post("shop.sales/push", ["tea", "jam", "tea"])).status).toBe(200);
  expect(await (await post("shop.sold/ask", "tea")).json()).toBe(2);
  const keyless = await post("shop.sold/ask", {});
  expect([keyless.status, await keyless.text()]).toEqual([400, expect.stringContaining("must be a string")]);
  for (const path of ["shop.sales.atoms/main/atom", "shop.sold.keys/tea/step", "perdure.dataflow/x/atom"]) {
    expect((await post(path, [])).ok).toBe(false);
  }
}, 60_000);
