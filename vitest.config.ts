import { availableParallelism } from "node:os"
import { defineConfig } from "vitest/config"

export default defineConfig({
  test: {
    include: ["test/**/*.test.{ts,tsx}"],
    // Many tests wait for a browser, a database or a child process, so no core is left spare.
    maxWorkers: availableParallelism(),
    setupFiles: ["test/support/seed.ts"],
    // No test asserts on time. These only end a hang, so they leave room for a busy machine.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000, interval: 20 } }
  }
})
