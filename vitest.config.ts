import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

export default defineConfig({
  resolve: {
    alias: { "akshi-sdk": fileURLToPath(new URL("sdk/typescript/guest/index.ts", import.meta.url)) },
  },
  test: {
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    reporters: process.env.AKSHI_TEST_TALLY ? ["default", "./test/support/tally.ts"] : ["default"],
    setupFiles: ["test/support/setup.ts"],
    // `npm test` needs only Node. Each folder of test/toolchains needs more, and has its own script.
    projects: [
      {
        extends: true,
        test: { name: "core", include: ["test/**/*.test.ts"], exclude: ["test/toolchains/**"] },
      },
      { extends: true, test: { name: "toolchains", include: ["test/toolchains/**/*.test.ts"] } },
    ],
  },
});
