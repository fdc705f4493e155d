import { expect, test } from "vitest";
import { Catalog } from "./catalog.ts";
import { DocumentMetadata } from "./metadata.ts";
import { defaultSettings } from "./settings.ts";

const manifest = { name: "cart", ty: "SERVICE", handlers: [{ name: "add" }] };

function deployment(id, createdAtMs, revision) {
  return [`deployment/${id}`, { id, remote: {}, createdAtMs, metadata: {}, services: [{ manifest, revision }] }];
}

test("nodes agree on the latest revision in whichever order they read the entries", () => {
  const entries = [deployment("a", 9, 1), deployment("b", 5, 2), deployment("c", 5, 2), deployment("d", 4, 2)];
  for (const ordered of [entries, entries.toReversed()]) {
    const metadata = new DocumentMetadata(Object.fromEntries(ordered), async () => {});
    const catalog = new Catalog({ metadata, inProcess: [], declared: [], defaults: defaultSettings });
    expect(catalog.revisions("cart").map(({ deploymentId }) => deploymentId)).toEqual(["c", "b", "d", "a"]);
    expect(catalog.handler("cart", "add").deploymentId).toBe("c");
  }
});
