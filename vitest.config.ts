import { defineConfig } from "vitest/config";

export default defineConfig({
  // Tests that import "perdure" get the source, so that they need no build.
  ssr: { resolve: { conditions: ["perdure-source"] } },
  test: {
    include: ["**/*.test.ts"],
    exclude: ["**/node_modules/**", "dist/**", ".cache/**", "test/peer/**", "test/languages/**"],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    maxWorkers: 2,
    // Concurrent cases spend their time waiting for a server.
    maxConcurrency: 32,
  },
});
