// `rex edit` as a whole process, durable and with undo, beside a script that rewrites the same pages with gray-matter.
import { execFileSync } from "node:child_process"
import { existsSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import matter from "gray-matter"
import { globSync } from "tinyglobby"
import { contest, rex, script } from "../support/processes.js"
import { copySite } from "../support/site.js"

const pagesOf = (cwd) =>
  globSync("**/*.{md,mdx,markdown}", { cwd })
    .sort()
    .map((uri) => ({ uri, ...matter(readFileSync(join(cwd, uri), "utf8"), {}) }))

export const run = async (setting) => {
  const { corpus, rounds, scratch, site } = setting
  const astro = corpus && join(corpus, "astro")
  const source = astro && existsSync(astro) ? astro : await site(2500)
  const pages = pagesOf(source)
  // Astro's documentation has this field. In any other site every page is edited.
  const marked = pages.filter(({ data }) => data.i18nReady === true).length
  const where = marked > 0 ? ["i18nReady"] : []
  const folder = join(scratch, "edit")
  const shared = {
    // The copy is flushed and left to age, as a real site has been.
    before: async () => {
      copySite(source, folder)
      if (process.platform !== "win32") execFileSync("sync")
      await sleep(100)
    },
    // gray-matter ends a body with a line break.
    result: () =>
      pagesOf(folder).flatMap(({ content, data, uri }) =>
        data.reviewed === "today" ? [[uri, data, content.trim()]] : []
      )
  }
  const filter = where.flatMap((field) => ["--where", `${field}=true`])
  const work = `\`rex edit\` of one field in ${(marked || pages.length).toLocaleString("en")} files`
  await contest(
    { ...setting, rounds: Math.min(rounds, 5) },
    {
      contestants: {
        rex: { ...shared, args: rex("edit", "--store", folder, ...filter, "--set", "reviewed=today") },
        "A gray-matter script": { ...shared, args: script("edit", folder, ...where) }
      },
      rows: [[work, "rex", "A gray-matter script"]]
    }
  )
}
