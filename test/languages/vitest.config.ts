import { defineConfig } from "vitest/config";
import { common } from "../../vitest.config.ts";

/** The tests that need Python, Go and Java. Run them with `npm run test:languages`. */
export default defineConfig({
  ...common,
  test: {
    ...common.test,
    include: ["test/languages/*.test.ts"],
    exclude: [],
    // Retries back off while a killed JVM starts again, which takes long on a busy machine.
    testTimeout: 180_000,
    expect: { poll: { timeout: 90_000 } },
  },
});
