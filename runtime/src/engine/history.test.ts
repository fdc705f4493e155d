import { expect, test } from "vitest";
import { bytes, Transcript } from "./transcript.case.ts";

const dayMs = 86_400_000;
const set = (key, value) => ({ type: "setState", key, value: bytes(value) });

function keysLeftBy(transcript) {
  const { live, recovered } = transcript.rows();
  expect(recovered).toEqual(live);
  return [...live.keys()].filter((key) => key[3] !== "c");
}

test("history has one timer for an object, and leaves with it", async () => {
  const t = new Transcript();
  const id = t.submit("cart/a/add");
  t.record(id, set("total", "1"));
  t.note("a large value that is replaced closes a page");
  t.record(id, set("items", "x".repeat(2000)));
  t.record(id, { type: "clearState", key: "items" });
  t.note("an operator's edit waits for the writer");
  t.run({ type: "editState", object: "cart//a", edit: { name: "note", value: bytes("hi") } });
  t.output(id, "");
  t.tick(dayMs / 2);
  t.run({ type: "editState", object: "cart//a", edit: undefined });
  t.note("the page expires first, and then the rest with the empty row");
  t.tick(dayMs);
  t.tick(1.5 * dayMs);
  await expect(t.text).toMatchFileSnapshot("transcripts/history.txt");
  expect(keysLeftBy(t)).toEqual([]);
});

test("a long history is deleted a part at a time, and the state stays", () => {
  const t = new Transcript();
  const id = t.submit("cart/a/add");
  for (let total = 0; total < 1200; total++) t.record(id, set("total", String(total)));
  t.output(id, "");
  expect(t.states[0].objects.get("cart//a").history.endPage).toBe(75);
  t.tick(dayMs);
  expect(t.states[0].objects.get("cart//a").history.firstPage).toBe(32);
  t.tick(dayMs);
  t.tick(dayMs);
  expect(t.states[0].objects.get("cart//a").history).toBeUndefined();
  expect(keysLeftBy(t)).toEqual(["000ocart//a"]);
});
