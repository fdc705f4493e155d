import { expect, test, vi } from "vitest";
import { limits } from "../limits.ts";
import { MemoryStore } from "../store/memory-store.ts";
import { RowCache } from "./row-cache.ts";

const object = (text) => ({ inboxFirst: 0, inboxEnd: 0, state: new Map([["a", Buffer.from(text)]]), stateBytes: 0 });

function open() {
  const store = new MemoryStore();
  const cache = new RowCache(store);
  const checkpoint = async () => {
    await store.write(cache.takeWrites());
    cache.sweep();
  };
  return { cache, checkpoint, get: vi.spyOn(store, "get"), tables: cache.open(0) };
}

test("a row that comes and goes between two checkpoints is never written", () => {
  const { cache, tables } = open();
  tables.running.insert("a", true);
  tables.running.delete("a");
  expect(cache.takeWrites()).toEqual([]);
});

test("a row that was put away can be read, changed and deleted", async () => {
  const { cache, tables, checkpoint } = open();
  for (const key of ["read", "changed", "deleted"]) tables.objects.insert(key, object("old"));
  cache.putAwaySettled();
  expect(tables.objects.get("read")).toEqual(object("old"));
  tables.objects.put("changed", object("new"));
  tables.objects.delete("deleted");
  await checkpoint();
  expect(["read", "changed", "deleted"].map((key) => tables.objects.get(key))).toEqual([
    object("old"),
    object("new"),
    undefined,
  ]);
});

test("the cache keeps objects in use, up to its bound", async () => {
  const { tables, checkpoint, get } = open();
  const keys = Array.from({ length: limits.cacheRowsMax + 1 }, (_, index) => String(index));
  const readsFor = async (some) => {
    get.mockClear();
    for (const key of some) tables.objects.get(key);
    await checkpoint();
    return get.mock.calls.length;
  };
  for (const key of keys) tables.objects.insert(key, object(key));
  await checkpoint();
  expect([await readsFor(["1", "2"]), await readsFor(["1", "2"])]).toEqual([2, 0]);
  await readsFor(keys);
  expect(await readsFor(keys)).toBeGreaterThan(0);
});
