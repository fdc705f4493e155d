import { readFileSync } from "node:fs";
import { expect, test } from "vitest";

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), "utf8");

test("every test that docs/guarantees.md cites exists", () => {
  const page = read("docs/guarantees.md");
  const cited = [...page.matchAll(/\["(.+?)"\]\(\.\.\/(\S+?\.ts)\)/g)];
  expect(cited.length).toBe(page.match(/\.ts\)/g).length);
  expect(cited.filter(([, name, path]) => !read(path).includes(`"${name}`)).map(([link]) => link)).toEqual([]);
});
