import { defineConfig } from "vitest/config";
import base from "../../vitest.config.ts";

/** The tests that need Python, Go and Java. Run them with `npm run test:languages`. */
export default defineConfig({
  ...base,
  test: { ...base.test, include: ["test/languages/*.test.ts"], exclude: [], expect: { poll: { timeout: 30_000 } } },
});
