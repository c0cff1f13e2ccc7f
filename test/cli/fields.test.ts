import { readFileSync, statSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, test } from "vitest"
import * as Csv from "../../src/cli/Csv.js"
import { nearest } from "../../src/cli/Hints.js"
import { rex } from "../support/cli.js"
import { filesIn, folderWith } from "../support/stores.js"

const site = {
  "posts/a.md": "---\ntitle: A\ndate: 2031-02-03\ncategories: [release, 7]\n---\nA\n",
  "posts/b.md": "---\ntitle: B\ndate: 03/02/2031\ncategories: release\n---\nB\n",
  "posts/p.png": "\x01"
}
const data = {
  "m.yml": "role: cook # why\n",
  "team/m.json": '{"role":"cook"}',
  "p.qmd": "---\nrole: cook\n---\nText\n",
  "p.html": "---\nrole: cook\n---\n<p>\n",
  "package.json": '{"role":"cook"}'
}
const run = (folder, line: string) => rex(folder, line.split(" "))
const json = async (folder, line: string) => JSON.parse((await run(folder, `${line} --json`)).out)

describe("edit and set", () => {
  test("a dry run prints the diff alone, and images get no sidecar unasked", async () => {
    const folder = folderWith(site)
    const { err, out } = await run(folder, "edit posts --where title!=B --set draft=true --dry-run")
    expect(out).toBe(
      "--- a/posts/a.md\n+++ b/posts/a.md\n@@ -2,5 +2,6 @@\n title: A\n date: 2031-02-03\n categories: [release, 7]\n+draft: true\n ---\n A\n"
    )
    expect(err).toMatch(/1 entry would change\n.*posts\/p.png. --sidecars/)
    expect((await run(folder, "set posts/a.md draft=true --dry-run")).out).toBe(out)
    expect((await run(folder, "rm -r posts --dry-run")).out).toContain("Would delete posts/p.png")
    expect(filesIn(folder)).toEqual(site)
    expect((await json(folder, "edit **/*.png --sidecars --set by=Kim")).changed).toMatchObject([
      { uri: "posts/p.png" }
    ])
  })

  test("+= and -= edit a list, and one entry that cannot be edited stops all", async () => {
    const folder = folderWith(site)
    expect(await run(folder, "edit --add categories=x")).toMatchObject({
      code: 1,
      err: expect.stringContaining("b.md")
    })
    expect(filesIn(folder)).toEqual(site)
    await run(folder, "set posts/a.md categories+=x categories+=release categories-=7")
    expect(filesIn(folder)["posts/a.md"]).toBe(site["posts/a.md"].replace("7]", "x]"))
  })

  test.each([
    ["set posts/*.md x=1", "rex edit 'posts/*.md'"],
    ["set posts/a.md posts/b.md x=1", "rex edit"],
    ["edit posts", "nothing to change"],
    ["edit --rename title", "no assignment"]
  ])("rex %s is a wrong command line", async (line, cause) => {
    expect(await run(folderWith(site), line)).toEqual({ code: 2, out: "", err: expect.stringContaining(cause) })
  })
})

describe("without a config", () => {
  test.each(["m.yml", "team/m.json", "p.qmd", "p.html"])(
    "a field in the text of %s is not set beside it",
    async (uri) => {
      const result = await run(folderWith(data), `set ${uri} role=chef`)
      expect(result).toEqual({ code: 1, out: "", err: expect.stringContaining("rex init") })
    }
  )

  test("another field goes to the sidecar, and a query says what it passed over", async () => {
    const folder = folderWith(data)
    expect((await run(folder, "set m.yml seen=true")).out).toContain("sidecar of m.yml")
    expect(await run(folder, "query -w role=cook --count")).toMatchObject({
      out: "0\n",
      err: expect.stringContaining("rex init")
    })
    expect(filesIn(folder)).toEqual(data)
  })
})

test("after init, data files are found, edited and checked, and schemas hold", async () => {
  const folder = folderWith({ ...site, ...data, ".trash/x.md": "---\na: [\n---\n", ".obsidian/app.json": "{}" })
  const { config } = await json(folder, "init --schemas")
  expect(config).toMatchObject({ ignore: [".trash/**", ".obsidian/**"], links: "obsidian" })
  expect(config.formats).toEqual({
    "m.yml": "data",
    "team/**/*.json": "data",
    "*.qmd": "frontmatter",
    "*.html": "frontmatter"
  })
  expect(JSON.parse(readFileSync(join(folder, ".rex/config.json"), "utf8"))).toEqual(config)
  expect(statSync(join(folder, ".rex")).mode).toBe(statSync(folder).mode)
  expect(await run(folder, "init")).toMatchObject({ code: 1, err: expect.stringContaining("there already") })
  expect(await run(folder, "check")).toMatchObject({ code: 0, err: "" })

  const { changed } = await json(folder, "edit -w role=cook --set role=chef --ignore p.*")
  expect(changed.map(({ uri }) => uri)).toEqual(["m.yml", "team/m.json"])
  expect(filesIn(folder)).toMatchObject({ ...data, "m.yml": "role: chef # why\n", "team/m.json": '{"role":"chef"}' })
  await run(folder, "undo")
  expect(filesIn(folder)).toMatchObject(data)

  expect(await run(folder, "edit --rename role=job")).toMatchObject({
    code: 1,
    err: expect.stringContaining("--no-validate")
  })
  await run(folder, "set m.yml role=5 --no-validate")
  writeFileSync(join(folder, "team/bad.json"), '{\n"a":1,}')
  expect((await run(folder, "check")).out).toMatch(/^m.yml:1:1: role: .*"string".*\nteam\/bad.json:2:\d+: .*\n$/)
}, 60_000)

test.each([
  ["-w categories=release", "1\n", /^hint: 1 entry has release in a list.*categories~=release/],
  ["-w titel=A", "0\n", /^hint: .*"titel". Did you mean "title"\?\n$/],
  ["-w date>=2031-01-01", "1\n", /^hint: 1 value of "date" could not be compared/],
  ["-w title=A", "1\n", /^$/]
])("query %s gives its result and a hint", async (flags, out, hint) => {
  expect(await run(folderWith(site), `query ${flags} --count`)).toEqual({
    code: 0,
    out,
    err: expect.stringMatching(hint)
  })
})

test("fields, and CSV with hints for --sort and --fields", async () => {
  const folder = folderWith(site)
  expect((await run(folder, "fields")).out).toMatch(/^categories +2 +list \(1\), string \(1\) +release \(2\), 7$/m)
  expect((await run(folder, "fields categories")).out).toMatch(/^2 +release\n1 +7\n2 values in 2 of 2 entries$/m)
  expect((await json(folder, "fields --schema")).required).toEqual(["title", "date", "categories"])
  const { err, out } = await run(folder, "query **/*.md --csv --sort dat --fields categories,Title")
  expect(out).toBe('uri,categories,Title\nposts/a.md,"release, 7",\nposts/b.md,release,\n')
  expect(err).toMatch(/mean "date"\?\n.*mean "title"\?\n$/)
})

test("a CSV cell that a spreadsheet would run stays text", () => {
  const row = ["=1+1", "+x", "-x", "@a", "\t=1", -5, "+1.5", 'a"b', "a;=1", ["=a", "b"], null]
  expect(Csv.lines([row])).toEqual([`'=1+1,'+x,'-x,'@a,"'\t=1",-5,+1.5,"a""b","a;=1","'=a, b",`])
})

test("only a field that is close is suggested", () => {
  const known = ["title", "tags", "extra.team"]
  expect(["tag", "team", "weight"].map((path) => nearest(path, known))).toEqual(["tags", "extra.team", undefined])
})

test("init takes a folder with only an index for a page, and not for a collection", async () => {
  const page = site["posts/a.md"]
  const folder = folderWith({ "a.md": page, "b/index.md": page, "docs/index.md": page, "docs/c.md": page })
  const { collections } = (await json(folder, "init --schemas --dry-run")).config
  expect(Object.values(collections).map(({ pattern }) => pattern)).toEqual(["{*,*/index}.md", "docs/**/*.md"])
})
