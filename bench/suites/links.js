// Checking links and renaming a page as whole processes, beside a script that runs one link pattern over every file.
import { deepStrictEqual, ok } from "node:assert"
import { appendFileSync, existsSync, readdirSync } from "node:fs"
import { join } from "node:path"
import { contest, rex, script } from "../support/processes.js"
import { copySite, settle } from "../support/site.js"

const peer = "One link pattern"

/** A copy of a generated site in which each page has ten links, some of them broken, and one in thirty links to one page. */
const linked = async ({ scratch, site }, files) => {
  const folder = copySite(await site(files), join(scratch, `linked-${files}`))
  const pages = readdirSync(folder, { recursive: true }).filter((path) => path.endsWith(".md"))
  const urls = pages.map((path) => `/${path.replaceAll("\\", "/").slice(0, -3)}/`).sort()
  for (const [index, path] of pages.entries()) {
    const own = Array.from({ length: 9 }, (_, at) => urls[(index * 31 + at * 97) % urls.length])
    const last = index % 30 === 0 ? urls[0] : index % 30 === 1 ? "/gone/" : "https://example.com/"
    appendFileSync(join(folder, path), [...own, last].map((url) => `\nSee [this](${url}).\n`).join(""))
  }
  await settle()
  return { folder, page: `${urls[0].slice(1, -1)}.md` }
}

const check = async (setting, cwd) => {
  const ours = { args: rex("check", "--links", "--json"), cwd, exitCodes: [0, 1], result: JSON.parse }
  await contest(setting, {
    contestants: {
      first: ours,
      indexed: { ...ours, saved: true },
      [peer]: { args: script("link-pattern", cwd), result: JSON.parse }
    },
    agree: (result, first, name) =>
      name === peer ? deepStrictEqual(result.checked, first.checked) : deepStrictEqual(result, first),
    rows: [
      ["`rex check --links`, first run", "first", peer],
      ["`rex check --links` with its saved index", "indexed", peer]
    ]
  })
}

const rename = async (setting, { folder, page }, whole) => {
  const cwd = join(setting.scratch, "renamed")
  const url = `/${page.replace(/\.mdx?$/, "")}/`
  const inWhole = `${peer}, on all ${setting.files.toLocaleString("en")} pages`
  const work = `\`rex mv --update-links\` among ${readdirSync(folder, { recursive: true })
    .filter((path) => /\.mdx?$/.test(path))
    .length.toLocaleString("en")} pages, first run`
  await contest(setting, {
    contestants: {
      first: {
        args: rex("mv", page, page.replace(/[^/]+(?=\.mdx?$)/, "renamed"), "--update-links", "--json"),
        cwd,
        before: () => copySite(folder, cwd),
        result: JSON.parse
      },
      [peer]: { args: script("link-pattern", folder, url), result: JSON.parse },
      [inWhole]: { args: script("link-pattern", whole), result: JSON.parse }
    },
    // The pattern also finds links in code, which a rename only lists.
    agree: (result, { remaining, updated }, name) => {
      if (name === "first") deepStrictEqual([result.updated, result.remaining], [updated, remaining])
      if (name !== peer) return
      const seen = new Set([page, ...updated, ...remaining.map(({ uri }) => uri)])
      ok(result.linking.length > 0)
      deepStrictEqual(
        result.linking.filter((uri) => !seen.has(uri)),
        []
      )
    },
    rows: [
      [work, "first", peer],
      [work, "first", inWhole]
    ]
  })
}

export const run = async (setting) => {
  const { corpus, files } = setting
  const whole = corpus ? await setting.site(files) : (await linked(setting, files)).folder
  await check(setting, whole)
  // The page of Astro's documentation that has the most links to it.
  const astro = { folder: join(corpus ?? "", "astro"), page: "en/reference/configuration-reference.mdx" }
  if (corpus === undefined) await rename(setting, await linked(setting, Math.ceil(files / 4)), whole)
  else if (existsSync(join(astro.folder, astro.page))) await rename(setting, astro, whole)
  else console.error(`The corpus has no astro/${astro.page}, so no rename is timed.`)
}
