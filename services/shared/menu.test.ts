import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { readMenu } from "./menu.ts";

function read(content) {
  const folder = mkdtempSync(join(tmpdir(), "menu-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "menu.json"), content);
  return readMenu(join(folder, "menu.json"));
}

const menu = (products) =>
  `[ // ours\r\n{ "id": "r", "name": "Café // ,]", "cuisine": "", "location": { "lat": 1, "long": 2 }, "products": [${products}], }]`;
const soup = '{ "id": "soup", "name": "Soup", "priceCents": 450 }';

test.each(["utf8", "utf16le", "latin1"])("a menu is read as an editor saves it in %s", (encoding) => {
  expect(read(Buffer.from((encoding === "latin1" ? "" : "\uFEFF") + menu(`${soup},`), encoding))).toMatchObject([
    { name: "Café // ,]", products: [{ tags: [] }] },
  ]);
});

test.each([
  [soup.replace("450", "4.5"), '"r" > products > "soup" > priceCents: must be whole cents'],
  [`${soup}, ${soup}`, '"soup" > id: is used twice'],
  [soup.replace("450", '450, "stok": 1'), '"soup": Unrecognized key: "stok"'],
  [`${soup}, {}`, "products > entry 2 > id"],
  ["{", "menu.json cannot be read"],
])("a fault is named: %s", (products, message) => {
  expect(() => read(menu(products))).toThrow(message);
});
