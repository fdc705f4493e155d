import { defineConfig } from "vitest/config";
import base from "./vitest.config.ts";

/** The tests that need Restate's binaries. Run them with `npm run test:peer`. */
export default defineConfig({
  ...base,
  test: { ...base.test, include: ["test/peer/**/*.test.ts"], exclude: ["**/node_modules/**"], hookTimeout: 180_000 },
});
