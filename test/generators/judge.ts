/** The tests that every generator's site goes through. */
import { spawnSync } from "node:child_process"
import { mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { dirname, join } from "node:path"
import { afterAll, beforeAll, expect, it } from "vitest"
import * as Cli from "../support/cli.js"
import { crawl } from "./crawl.js"

/** An image that holds its mark. */
export const image = (mark) => `<svg xmlns="http://www.w3.org/2000/svg"><title>ID:${mark}</title></svg>\n`

/** A page that starts with its mark, with a paragraph for each text. */
export const page = (mark, fields, ...texts) =>
  `---\n${[`title: ${mark}`, ...fields].join("\n")}\n---\n\n${[`ID:${mark}`, ...texts].join("\n\n")}\n`

/**
 * `build` gives the command that builds the site into a folder. `links` is how many links the built site has.
 * `renames` has lists of `[from, to]`, each made in order on a fresh copy. `store` is the folder that `rex` runs in.
 */
export const judge = ({ files, build, base, links, renames, store = "" }) => {
  let temporary = ""
  let original = { links: {}, dead: [] }
  beforeAll(() => {
    temporary = mkdtempSync(join(tmpdir(), "rex-generators-"))
    original = built(copy())
  })
  afterAll(() => rmSync(temporary, { recursive: true, force: true }))

  const copy = () => {
    const site = mkdtempSync(join(temporary, "site-"))
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(join(site, path)), { recursive: true })
      writeFileSync(join(site, path), text)
    }
    return site
  }
  const built = (site) => {
    const out = mkdtempSync(join(temporary, "out-"))
    const [command, ...args] = build(out)
    const { status, stdout, stderr } = spawnSync(command, args, { cwd: site, encoding: "utf8", timeout: 100_000 })
    return status === 0 ? crawl(out, base) : { links: {}, dead: [stdout + stderr] }
  }
  const rex = (site, ...args) => Cli.rex(join(site, store), args)
  const passes = ({ code, out, err }) => expect(code, out + err).toBe(0)

  it("builds with no dead link, and rex check finds none", async () => {
    expect(original.dead).toEqual([])
    expect(Object.values(original.links).flat()).toHaveLength(links)
    passes(await rex(copy(), "check", "--links"))
  })

  for (const [kind, moves] of Object.entries(renames)) {
    it(`has every link lead where it did, after rex mv of ${kind}`, async () => {
      const site = copy()
      for (const move of moves) passes(await rex(site, "mv", "--update-links", ...move))
      const { dead, links } = built(site)
      expect(dead).toEqual([])
      expect(links).toEqual(original.links)
      passes(await rex(site, "check", "--links"))
    })

    it(`has dead links, and rex check says so, after a plain mv of ${kind}`, async () => {
      const site = copy()
      for (const move of moves) {
        const [from, to] = move.map((path) => join(site, store, path))
        mkdirSync(dirname(to), { recursive: true })
        renameSync(from, to)
      }
      expect(built(site).dead).not.toEqual([])
      expect(await rex(site, "check", "--links")).toMatchObject({
        code: 1,
        out: expect.stringContaining("leads nowhere")
      })
    })
  }
}
