import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import type { KeyRange, Store, StoreWrite } from "./store.ts";

type Open = () => Store | Promise<Store>;

const everything: KeyRange = { from: "", before: "\u{10ffff}" };
const put = (key: string, text = key): StoreWrite => [key, Buffer.from(text)];
const textOf = (value: Uint8Array | undefined) => value && Buffer.from(value).toString();

async function collect(pages: ReturnType<Store["scan"]>) {
  const rows = [];
  for await (const page of pages) for (const [key, value] of page) rows.push([key, textOf(value)]);
  return rows;
}

/** What every store must do. Within a test, `create` makes empty storage and gives a function that opens it. */
export function describeStore(name: string, create: () => Open): void {
  async function start() {
    const open = create();
    let store = await open();
    onTestFinished(() => store.close());
    const restart = async () => {
      await store.close();
      store = await open();
      return store;
    };
    return { store, restart };
  }

  describe(`${name} as a store`, () => {
    test("keeps writes in their order across a restart, and tells empty from absent", async () => {
      const { store, restart } = await start();
      await store.write([]);
      await store.write([put("a"), put("b"), put("__proto__"), put("empty", ""), ["b", undefined], put("a", "2")]);
      const pending = Promise.all(Array.from({ length: 20 }, (_, index) => store.write([put("last", `${index}`)])));
      const reopened = await restart();
      await pending;
      const found = ["a", "b", "__proto__", "empty", "last", "never"].map((key) => textOf(reopened.get(key)));
      expect(found).toEqual(["2", undefined, "__proto__", "", "19", undefined]);
    });

    test("shares no bytes with its caller", async () => {
      const { store } = await start();
      const value = new Uint8Array([0, 97, 98, 0]).subarray(1, 3);
      await store.write([["key", value]]);
      value.fill(0);
      store.get("key")?.fill(0);
      expect(textOf(store.get("key"))).toBe("ab");
    });

    test("finds keys of every length that end in a character of several bytes", async () => {
      const { store } = await start();
      const keys = Array.from({ length: 3300 }, (_, length) => `${"k".repeat(length)}🍕`);
      keys.push(...Array.from({ length: 1100 }, (_, length) => "€".repeat(length + 1)));
      await store.write(keys.map((key, index) => put(key, `${index}`)));
      expect(keys.map((key) => textOf(store.get(key)))).toEqual(keys.map((_, index) => `${index}`));
    });

    test("scans and clears half-open ranges in the order of UTF-8 bytes", async () => {
      const { store } = await start();
      const key = fc.string({ unit: fc.constantFrom("\0", "a", "é", "\uffff", "🍕"), maxLength: 3 });
      const compare = (a: string, b: string) => Buffer.compare(Buffer.from(a), Buffer.from(b));
      const property = fc.asyncProperty(fc.uniqueArray(key), key, key, async (keys, from, before) => {
        await store.clear(everything);
        await store.write(keys.map((each) => put(each)));
        const rows = keys.toSorted(compare).map((each) => [each, each] as const);
        const inside = rows.filter(([each]) => compare(each, from) >= 0 && compare(each, before) < 0);
        expect(await collect(store.scan({ from, before }))).toEqual(inside);
        await store.clear({ from, before });
        expect(await collect(store.scan(everything))).toEqual(rows.filter((row) => !inside.includes(row)));
      });
      await fc.assert(property);
    });

    test("scans the rows as they stood at the call, over many pages", async () => {
      const { store } = await start();
      const keys = Array.from({ length: 3000 }, (_, index) => `${10_000 + index}`);
      await store.write(keys.map((key) => put(key)));
      const pages = store.scan(everything);
      await store.clear(everything);
      await store.write([put("new")]);
      expect(await collect(pages)).toEqual(keys.map((key) => [key, key]));
      expect(await collect(store.scan(everything))).toEqual([["new", "new"]]);
    });

    test("closes with scans left unfinished", async () => {
      const { store, restart } = await start();
      await store.write([put("a")]);
      store.scan(everything);
      for await (const _ of store.scan(everything)) break;
      expect(textOf((await restart()).get("a"))).toBe("a");
    });
  });
}
