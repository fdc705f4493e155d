import { defineConfig } from "vitest/config";
import { common } from "./vitest.config.ts";

/** The tests that need Restate's binaries. Run them with `npm run test:peer`. */
export default defineConfig({
  ...common,
  test: { ...common.test, include: ["test/peer/**/*.test.ts"], exclude: ["**/node_modules/**"], hookTimeout: 180_000 },
});
