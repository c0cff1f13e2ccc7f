// `rex query` as a whole process with no saved index, beside the content layers building the metadata alone.
import { deepStrictEqual, ok } from "node:assert"
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs"
import { join, relative } from "node:path"
import { compare, node, path, race } from "../support/measure.js"
import { comparable } from "../support/site.js"

// Velite has no loader for `.markdown`.
const pattern = "**/*.{md,mdx}"

const configs = (root) => ({
  velite: `
    import { relative } from "node:path"
    import { s } from "velite"
    const schema = s.object({ title: s.any() }).transform(({ title }, { meta }) => ({ title, uri: relative(meta.config.root, meta.path) }))
    export default { root: ${JSON.stringify(root)}, collections: { pages: { name: "Page", pattern: "${pattern}", schema } } }`,
  "content-collections": `
    import { defineCollection, defineConfig } from "@content-collections/core"
    import { z } from "zod"
    const schema = z.object({ title: z.any().optional() })
    const pages = defineCollection({ name: "pages", directory: ${JSON.stringify(root)}, include: "${pattern}", parser: "frontmatter-only", schema })
    export default defineConfig({ content: [pages] })`
})

export const run = async ({ files, rounds, scratch, site }) => {
  const folder = await site(files)
  const project = join(scratch, "project")
  const peer = (name) => () => {
    rmSync(project, { recursive: true, force: true })
    mkdirSync(project)
    symlinkSync(path("node_modules"), join(project, "node_modules"), "junction")
    writeFileSync(join(project, "package.json"), '{ "type": "module" }')
    writeFileSync(join(project, "config.ts"), configs(relative(project, folder))[name])
    const { millis, output } = node([path(`contestants/${name}.js`), join(project, "config.ts")], { cwd: project })
    return { millis, uris: JSON.parse(output) }
  }
  const { rex, ...peers } = await race(Math.min(rounds, 5), {
    rex: () => {
      const env = { ...process.env, XDG_CACHE_HOME: mkdtempSync(join(scratch, "cache-")) }
      const { millis, output } = node([path("../dist/bin/rex.js"), "query", pattern, "-w", "title^=M", "--json"], {
        cwd: folder,
        env
      })
      return { millis, uris: JSON.parse(output).entries.map(({ uri }) => uri) }
    },
    Velite: peer("velite"),
    "content-collections": peer("content-collections")
  })
  // Velite passes over a file whose name starts with an underscore.
  const shared = (uris) => comparable(folder, uris).filter((uri) => !/(?:^|\/)_[^/]*$/.test(uri))
  ok(rex.uris.length > 0)
  for (const [name, theirs] of Object.entries(peers)) {
    deepStrictEqual(shared(rex.uris), shared(theirs.uris))
    compare("rex query, whole process, first run", rex, name, theirs)
  }
}
