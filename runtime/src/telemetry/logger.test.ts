import { expect, test } from "vitest";
import { createLogger } from "./logger.ts";

function capture(isTTY) {
  const lines = [];
  return { lines, logger: createLogger({ isTTY, write: (line) => lines.push(line) }) };
}

test("writes JSON to a pipe, and leaves out debug records", () => {
  const { lines, logger } = capture(false);
  logger.debug("hidden");
  logger.warn({ key: "a" }, "Retrying");
  expect(lines.map((line) => JSON.parse(line))).toEqual([
    { level: "warn", time: expect.any(String), key: "a", msg: "Retrying" },
  ]);
});

test("writes short lines to a terminal, in which users' text cannot steer it", () => {
  const { lines, logger } = capture(true);
  logger.warn({ key: "a b", attempt: 2, err: new Error("down\n\u001b[2J") }, "Retrying\u009b");
  expect(lines[0].slice(9)).toBe('WARN  Retrying\\u009b key="a b" attempt=2\n  down\\n\\u001b[2J\n');
});

test("gives errors their stack", () => {
  const { lines, logger } = capture(true);
  logger.error({ err: new Error("broken") }, "Failed");
  expect(lines[0]).toMatch(/ERROR Failed\n {2}Error: broken\n +at .*logger\.test\.ts/);
});

test("a terminal gets one frame of a handler's stack: the first in the user's code", () => {
  let text = "";
  const logger = createLogger({ isTTY: true, write: (line) => (text += line) });
  const frames = [
    "at node:internal/a:1:1",
    "at b (/app/node_modules/b.js:1:1)",
    "at pay (/app/pay.ts:7:3)",
    "at /app/c.ts:1:1",
  ];
  logger.warn({ stack: ["Error: no", ...frames].join("\n    ") }, "failed");
  expect(text.slice(9)).toBe("WARN  failed\n  at pay (/app/pay.ts:7:3)\n");
});
