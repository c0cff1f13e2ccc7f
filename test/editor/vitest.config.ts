import { defineConfig } from "vitest/config"
import base from "../../vitest.config.js"

const { projects: _, ...shared } = base.test

export default defineConfig({ test: { ...shared, include: ["test/editor/**/*.test.{ts,tsx}"] } })
