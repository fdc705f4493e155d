import fc from "fast-check";
import { expect, test } from "vitest";
import { anyBytes, textOf } from "../../../test/support/fuzz.ts";
import { jsonInUtf8, textInUtf8 } from "./charset.ts";

const littleEndian = (text) => Buffer.from(text, "utf16le");
const bigEndian = (text) => littleEndian(text).swap16();

test.each([
  ["", (text) => Buffer.from(text)],
  ["", (text) => Buffer.from(`\uFEFF${text}`)],
  ["", (text) => littleEndian(`\uFEFF${text}`)],
  ["", (text) => bigEndian(`\uFEFF${text}`)],
  ["", littleEndian],
  ["", bigEndian],
  ['; Charset="UTF-16"', bigEndian],
  [";charset=utf-16", littleEndian],
  ['; note="; charset=utf-16"; charset=us-ascii', (text) => Buffer.from(text)],
  ["; charset=iso-8859-1", (text) => Buffer.from(`\uFEFF${text}`)],
])("any JSON is read back from encoding %#", (parameters, encode) => {
  fc.assert(
    fc.property(fc.string({ unit: "binary" }), (name) => {
      const json = JSON.stringify({ name });
      for (const read of [jsonInUtf8, textInUtf8]) {
        expect(read(encode(json), `application/json${parameters}`).toString()).toBe(json);
      }
    }),
  );
});

test("a code page is read as it is named, and never guessed", () => {
  const body = Buffer.from('"\xe9\x80"', "latin1");
  expect(jsonInUtf8(body, "application/json; charset=windows-1252").toString()).toBe('"é€"');
  expect(() => jsonInUtf8(body, "application/json")).toThrow(/not valid UTF-8.*name its charset/);
  expect(() => jsonInUtf8(body, "application/json; charset=klingon")).toThrow(/'klingon' is not supported/);
  expect(() => jsonInUtf8(body.subarray(1), "application/json; charset=utf-16")).toThrow(/not valid UTF-16/);
  expect(() => jsonInUtf8(Buffer.from("fffe000031000000", "hex"), undefined)).toThrow(/'utf-32' is not supported/);
});

test("an encrypted value that is labelled as JSON stays as it is, even if it starts like a mark", () => {
  fc.assert(
    fc.property(fc.constantFrom("", "efbbbf", "fffe", "feff", "7b00"), anyBytes, (start, rest) => {
      const body = Buffer.concat([Buffer.from(`${start}9191`, "hex"), rest]);
      expect(jsonInUtf8(body, "application/json")).toBe(body);
    }),
  );
});

test("any content type and body give bytes or a 400", () => {
  const parameters = textOf(";", "; charset=", '"', "\\", "=", "utf-16", "utf-8", "latin1", "replacement", " ");
  fc.assert(
    fc.property(parameters, anyBytes, fc.constantFrom(jsonInUtf8, textInUtf8), (text, body, read) => {
      try {
        read(body, `application/json${text}`);
      } catch (error) {
        expect(error.status).toBe(400);
      }
    }),
    { numRuns: 2000 },
  );
});
