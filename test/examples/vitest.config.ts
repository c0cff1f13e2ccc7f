import { defineConfig } from "vitest/config"
import base from "../../vitest.config.js"

const { projects: _, ...shared } = base.test

const minutes = 60_000

export default defineConfig({
  test: { ...shared, include: ["test/examples/*.test.ts"], hookTimeout: 20 * minutes, testTimeout: 10 * minutes }
})
