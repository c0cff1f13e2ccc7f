import { readFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { root } from "./install.js"

const read = (path) => readFileSync(join(root, path), "utf8").replace(/^ *\/\/ biome-ignore.*\n/gm, "")

test("the docs show the very files of the examples that are built", () => {
  const blocks = Array.from(read("docs/frameworks.md").matchAll(/^`(\S+)`:\n\n```\w+\n(.*?)^```$/gms))
  expect(blocks.length).toBe(8)
  for (const [, path, code] of blocks)
    expect(code).toBe(read(`examples/${path.startsWith("app/") ? "next" : "astro"}/${path}`))
})
