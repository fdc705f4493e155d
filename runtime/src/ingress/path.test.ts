import fc from "fast-check";
import { expect, test } from "vitest";
import { parsePath } from "./path.ts";

test("any keys come back as they were encoded", () => {
  fc.assert(
    fc.property(fc.array(fc.string({ unit: "binary" }), { minLength: 1 }), (keys) => {
      expect(parsePath(`/${keys.map(encodeURIComponent).join("/")}?a=/b`).segments).toEqual(keys);
    }),
  );
});

test("a proxy's absolute URL is read as its path", () => {
  expect(parsePath("http://localhost:8080/a/b?delay=1s")).toMatchObject({ text: "/a/b", segments: ["a", "b"] });
});

test("UTF-8 that was sent unescaped is decoded", () => {
  expect(parsePath(Buffer.from("/🍕").toString("latin1")).segments).toEqual(["🍕"]);
});
