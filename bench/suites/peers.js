// `rex query` as a whole process with no saved index, beside mdbase, and the content layers building the metadata alone.
import { mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs"
import { join, relative } from "node:path"
import { path } from "../support/measure.js"
import { contest, rex, script } from "../support/processes.js"
import { comparable } from "../support/site.js"

// Velite has no loader for `.markdown`.
const pattern = "**/*.{md,mdx}"

const velite = (root) => `
  import { relative } from "node:path"
  import { s } from "velite"
  const schema = s.object({ title: s.any() }).transform(({ title }, { meta }) => ({ title, uri: relative(meta.config.root, meta.path) }))
  export default { root: ${JSON.stringify(root)}, collections: { pages: { name: "Page", pattern: "${pattern}", schema } } }`

const contentCollections = (root) => `
  import { defineCollection, defineConfig } from "@content-collections/core"
  import { z } from "zod"
  const schema = z.object({ title: z.any().optional() })
  const pages = defineCollection({ name: "pages", directory: ${JSON.stringify(root)}, include: "${pattern}", parser: "frontmatter-only", schema })
  export default defineConfig({ content: [pages] })`

export const run = async ({ files, rounds, scratch, site }) => {
  const folder = await site(files)
  const project = join(scratch, "project")
  const root = relative(project, folder)
  const newProject = (name, config) => () => {
    rmSync(project, { recursive: true, force: true })
    mkdirSync(project)
    symlinkSync(path("node_modules"), join(project, "node_modules"), "junction")
    writeFileSync(join(project, "package.json"), '{ "type": "module" }')
    writeFileSync(join(project, name), config)
  }
  // Velite passes over a file whose name starts with an underscore.
  const shared = (uris) => comparable(folder, uris).filter((uri) => !/(?:^|\/)_[^/]*$/.test(uri))
  const ofEntries = (output) => shared(JSON.parse(output).entries.map(({ uri }) => uri))
  const layer = (name, config) => ({
    args: script(name, join(project, "config.ts")),
    cwd: project,
    before: newProject("config.ts", config),
    result: (output) => shared(JSON.parse(output))
  })
  const peers = {
    mdbase: {
      args: script("mdbase", folder, project),
      before: newProject("mdbase.yaml", 'spec_version: "0.2.0"\nsettings:\n  extensions: [mdx]\n'),
      result: ofEntries
    },
    Velite: layer("velite", velite(root)),
    "content-collections": layer("content-collections", contentCollections(root))
  }
  const ours = { args: rex("query", pattern, "--where", "title^=M", "--json"), cwd: folder, result: ofEntries }
  await contest(
    { rounds: Math.min(rounds, 3), scratch },
    {
      contestants: { ours, ...peers },
      rows: Object.keys(peers).map((name) => ["`rex query`, first run", "ours", name])
    }
  )
}
