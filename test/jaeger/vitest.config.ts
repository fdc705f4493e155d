import { defineConfig } from "vitest/config";
import { common } from "../../vitest.config.ts";

/** The test that needs Go, to build Jaeger. Run it with `npm run test:jaeger`. */
export default defineConfig({
  ...common,
  // The first build takes minutes.
  test: { ...common.test, include: ["test/jaeger/*.test.ts"], testTimeout: 180_000, hookTimeout: 1_800_000 },
});
