import { execFileSync } from "node:child_process"
import { chmodSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs"
import { request } from "node:http"
import { join } from "node:path"
import { describe, expect, test } from "vitest"
import { version } from "../../package.json"
import { commands } from "../../src/cli/CommandList.js"
import { rex, startRex } from "../support/cli.js"
import { filesIn, folderWith } from "../support/stores.js"

const soup =
  "---\n# keep\ntitle: Soup\nrev: 2.50 # why\ndate: 2031-10-04\ntags: [x, y]\ndraft: true\n---\nSee [frost](frost.md). Crème.\n"
const frost = '+++\ntitle = "Frost"\ndate = 2030-04-18\n\n[extra]\nlow = -2\n+++\nCold.\n'
const files = { "posts/soup.md": soup, "posts/frost.md": frost, "logo.png": "\x01" }
const json = async (folder, ...args) => JSON.parse((await rex(folder, [...args, "--json"])).out)

describe("help", () => {
  test("--version is the package's", async () => {
    expect((await rex(".", ["--version"])).out).toBe(`${version}\n`)
  })

  test.each(commands)("$name has examples, and each of them parses", async ({ load, name, summary }) => {
    const { command } = await load()
    const examples = command.help(name, summary).split("Examples:\n")[1].split("\n")
    expect(examples.length).toBeGreaterThan(1)
    for (const example of examples) {
      const line = example.slice(example.lastIndexOf(`rex ${name}`)).split(" > ")[0]
      const words = Array.from(line.matchAll(/'([^']*)'|\S+/g), (match) => match[1] ?? match[0]).slice(2)
      expect([example, command.parse(words)._tag]).toEqual([example, "Right"])
    }
  })
})

test("ls and cat read, and leave no trace in the folder", async () => {
  const folder = folderWith(files)
  expect((await rex(".", ["--store", folder, "ls", "posts"])).out).toBe("posts/frost.md\nposts/soup.md\n")
  expect((await rex(folder, ["ls", "-l", "*.png"])).out).toMatch(
    /^SIZE +UPDATED +TYPE +URI\n1 +\S+ +image\/png +logo.png\n$/
  )
  expect((await rex(folder, ["cat", "posts/soup.md"])).out).toBe(soup)
  expect(await json(folder, "cat", "logo.png")).toMatchObject({
    data: "AQ==",
    encoding: "base64",
    revision: expect.any(String)
  })
  expect(readdirSync(folder).sort()).toEqual(["logo.png", "posts"])
})

test("query filters, sorts and pages, and reports a malformed file beside the rest", async () => {
  const folder = folderWith({
    ...files,
    "bad.md": "---\ntitle: Soup: a guide\n---\n",
    "odd.md": '---\ntitle: "\\e[2J"\n---\n'
  })
  const table = await rex(folder, ["query", "-w", "date>=2030-01-01", "--sort", "date", "--desc", "-n", "1"])
  expect(table).toEqual({
    code: 0,
    out: "URI            TITLE  DATE\nposts/soup.md  Soup   2031-10-04\n1 of 2 entries\n",
    err: expect.stringMatching(/^rex: bad.md:2:\d+: .*\n$/)
  })
  expect(await json(folder, "query", "-w", '{"extra.low":{"$lt":0}}')).toMatchObject({
    total: 1,
    entries: [{ uri: "posts/frost.md" }],
    errors: [{ uri: "bad.md", line: 2 }]
  })
  expect(
    (await rex(folder, ["query", "posts/*", "-w", "tags~=x", "-w", "!extra", "-w", "title^=So", "--count"])).out
  ).toBe("1\n")
  expect((await rex(folder, ["query", "odd.md"])).out).toContain("\\x1b[2J")
})

test("set changes only the lines of its fields, and history undoes it", async () => {
  const folder = folderWith(files)
  await rex(folder, ["set", "posts/soup.md", "draft=false", "tags.2=z", "v=1.10", "--unset", "date"])
  expect(filesIn(folder)["posts/soup.md"]).toBe(
    soup
      .replace("date: 2031-10-04\n", "")
      .replace("[x, y]", "[x, y, z]")
      .replace("draft: true", 'draft: false\nv: "1.10"')
  )
  expect((await rex(folder, ["set", "posts/soup.md", "draft=false"])).out).toBe("Unchanged posts/soup.md\n")
  expect((await json(folder, "history", "posts/soup.md")).map(({ id }) => id)).toEqual(["2", "1"])
  expect((await rex(folder, ["history", "posts/soup.md", "--diff", "1"])).out).toMatch(
    /^-draft: true$.*^\+draft: false$/ms
  )
  expect((await rex(folder, ["history", "posts/soup.md", "--show", "1"])).out).toBe(soup)
  await rex(folder, ["rm", "posts/soup.md"])
  await rex(folder, ["history", "posts/soup.md", "--restore", "1"])
  expect(filesIn(folder)).toEqual(files)
  await rex(folder, ["history", "posts/soup.md", "--purge"])
  await rex(folder, ["set", "posts/soup.md", "--string", "n=1", "--no-history"])
  expect([
    await json(folder, "history", "posts/soup.md"),
    (await json(folder, "cat", "posts/soup.md")).metadata.n
  ]).toEqual([[], "1"])
})

test("set takes a field and a value as two words, keeps a number a number, and unsets items by their old places", async () => {
  const folder = folderWith({ "a.md": "---\ntitle: Old # why\nprice: 1.5\ntags: [x, y, z]\n---\n" })
  await rex(folder, ["set", "a.md", "title", "New title"])
  await rex(folder, ["set", "a.md", "price", "-2.50", "--unset", "tags.0", "--unset", "tags.1"])
  expect(filesIn(folder)["a.md"]).toBe("---\ntitle: New title # why\nprice: -2.5\ntags: [z]\n---\n")
  const { entries } = await json(folder, "--encoding", "latin1", "query", "--fields", "title,tags.0")
  expect(entries[0].metadata).toEqual({ title: "New title", "tags.0": "z" })
})

test("put, mv and rm", async () => {
  const folder = folderWith(files)
  await rex(folder, ["put", "new/a.md"], { input: soup })
  await rex(folder, ["put", "new/b.md", "posts/frost.md"])
  await rex(folder, ["mv", "new/b.md", "old/"])
  await rex(folder, ["mv", "posts/frost.md", "ice.md", "--update-links"])
  expect(await json(folder, "rm", "-rf", "old", "nothing")).toEqual({ deleted: ["old/b.md"] })
  expect(filesIn(folder)).toEqual({
    "logo.png": "\x01",
    "new/a.md": soup,
    "ice.md": frost,
    "posts/soup.md": soup.replace("(frost.md)", "(../ice.md)")
  })
})

test.each([
  [["frobnicate"], 2, "no command"],
  [["ls", "--wide"], 2, "--wide"],
  [["--bogus"], 2, "needs a command"],
  [["query", "--count", "-n", "1"], 2, "no effect"],
  [["sync", "a", "b", "--store", "c"], 2, "both name the source"],
  [["history", "logo.png", "--show", "1", "--json"], 2, "no --json form"],
  [["set", "posts/soup.md", "title=A", "new", "title"], 2, "no assignment"],
  [["set", "posts/soup.md", "title", "draft=false"], 2, "no assignment"],
  [["cat"], 2, "<uri>"],
  [["query", "-n", "x"], 2, "whole number"],
  [["ls", "--store", "missing"], 1, "no folder"],
  [["ls", "--store", "ftp://user:secret@127.0.0.1/"], 2, '"ftp:"'],
  [["ls", "--store", "http://127.0.0.1:1/", "--encoding", "latin1"], 2, "--encoding"],
  [["cat", "../x"], 1, '".."'],
  [["query", "-w", '{"a":{"$like":1}}'], 1, "$like"],
  [["set", "missing.md", "a=1"], 1, "Nothing is stored"],
  [["set", "posts/soup.md", "title.x=1"], 1, "no place"],
  [["set", "posts/soup.md", "a=1", "--if-revision", "old"], 1, "has changed"],
  [["put", "posts/soup.md", "missing.txt"], 1, "missing.txt"],
  [["put", "posts/soup.md", "--no-overwrite"], 1, "exists already"],
  [["rm", "logo.png", "missing"], 1, "Nothing is stored"],
  [["rm", "posts"], 2, "--recursive"],
  [["mv", "posts/soup.md", "posts/frost.md"], 1, "exists already"]
])("rex %j fails with one message, and changes nothing", async (args, code, cause) => {
  const folder = folderWith(files)
  const result = await rex(folder, args)
  expect(result).toEqual({ code, out: "", err: expect.stringMatching(/^rex: [^\n]+\n$/) })
  expect(result.err).toContain(cause)
  expect(result.err).not.toContain("secret")
  expect([filesIn(folder), readdirSync(folder).sort()]).toEqual([files, ["logo.png", "posts"]])
})

test("check names the file, line and field of each fault", async () => {
  const folder = folderWith(files)
  expect(await rex(folder, ["check", "--links"])).toEqual({ code: 0, out: "0 faults in 3 entries.\n", err: "" })
  writeFileSync(join(folder, "latin.md"), Buffer.from("---\ntitle: A\n---\ncaf\xe9\n", "latin1"))
  writeFileSync(join(folder, "links.md"), "---\ntitle: B\n---\n\n[gone](gone.md)\n")
  const schema = join(
    folderWith({ "s.json": JSON.stringify({ properties: { rev: { type: "integer" } }, required: ["title"] }) }),
    "s.json"
  )
  const { code, out } = await rex(folder, ["check", "--schema", schema, "--links"])
  expect(code).toBe(1)
  expect(out.split("\n")).toEqual([
    expect.stringMatching(/^latin.md:4:4: .*encoding/),
    'links.md:5: The link to "gone.md" leads nowhere.',
    expect.stringMatching(/^posts\/soup.md:4:1: rev: /),
    ""
  ])
  expect((await rex(folder, ["check", "--encoding", "windows-1252"])).code).toBe(0)
})

describe("control characters in content", () => {
  const text = '---\ntitle: "T\\e[2J\\x9b1m"\n---\nleek \x1b[2J\x9b1m\x07\x7f\rover\r\n\t[x](<\x9b.md>)\n'
  const controls = /(?![\t\n]|\r\n)\p{Cc}/u
  const asTerminal = { NODE_OPTIONS: "--import=data:text/javascript,process.stdout.isTTY=true" }
  const edited = async () => {
    const folder = folderWith({ "a.md": text, "s.json": '{"properties":{"title":{"const":"\\u001b[2J"}}}' })
    await rex(folder, ["put", "a.md"], { input: `${text}\x1b[1m\n` })
    return folder
  }

  test("are shown as text by every command", async () => {
    const folder = await edited()
    for (const line of ["history a.md --diff 1", "query", "search leek", "check --links --schema s.json"]) {
      for (const format of [[], ["--json"]]) {
        const { err, out } = await rex(folder, [...line.split(" "), ...format])
        expect(out, line).toMatch(/\\(x|u00)(1b|9b)|leek 2J/)
        expect(out + err, line).not.toMatch(controls)
      }
    }
    expect((await rex(folder, ["history", "a.md", "--diff", "1"])).out).toContain(
      " leek \\x1b[2J\\x9b1m\\x07\\x7f\\x0dover\r\n \t[x]"
    )
    for (const args of [["\x9b"], ["--\x9b"], ["cat", "\x9b"], ["ls", "--store", "\x1b"]]) {
      expect((await rex(folder, args)).err).toMatch(/^rex: \P{Cc}+\n$/u)
    }
  })

  test("stay exact in JSON and in a piped file, and are text on a terminal", async () => {
    const folder = await edited()
    const { out } = await rex(folder, ["cat", "a.md", "--json"])
    expect([controls.test(out), JSON.parse(out).metadata.title]).toEqual([false, "T\x1b[2J\x9b1m"])
    for (const line of ["cat a.md", "history a.md --show 1"]) {
      expect((await rex(folder, line.split(" "))).out).toContain(text)
      const shown = (await rex(folder, line.split(" "), { env: asTerminal })).out
      expect(shown).toContain("leek \\x1b[2J\\x9b1m\\x07\\x7f\\x0dover\r\n\t[x]")
    }
  })
})

test("search finds a word without its accent", async () => {
  expect(await json(folderWith(files), "search", "creme")).toMatchObject([
    { uri: "posts/soup.md", snippet: expect.stringContaining("Crème") }
  ])
})

test("watch prints another program's change, and stops on Ctrl-C", async () => {
  const folder = folderWith(files)
  const { output, stop } = startRex(folder, ["watch", "posts/*", "--json"])
  await expect.poll(() => output.err).toContain("Watching")
  writeFileSync(join(folder, "posts/new.md"), "---\nn: 1\n---\n")
  await expect.poll(() => output.out.trim().split("\n").at(-1)).toContain('"metadata":{"n":1}')
  expect(await stop()).toBe(130)
})

test("sync copies, has a dry run, and leaves alone what differs", async () => {
  const [from, parent] = [folderWith(files), folderWith()]
  const to = join(parent, "copy")
  expect((await rex(from, ["sync", to, "--dry-run"])).out).toContain("Dry run: 3 created")
  expect(readdirSync(parent)).toEqual([])
  await rex(".", ["sync", from, to])
  expect(filesIn(to)).toEqual(files)
  for (const name of ["logo.png", "extra.txt"]) writeFileSync(join(to, name), "mine")
  expect(await json(from, "sync", to)).toMatchObject({ differing: ["logo.png"], extra: ["extra.txt"] })
  await rex(from, ["sync", to, "--overwrite", "--delete"])
  expect(filesIn(to)).toEqual(files)
})

test.each([
  ["site/drafts site --delete", "overlap"],
  ["site site/backup", "overlap"],
  ["site site/new/backup --dry-run", "overlap"],
  ["site ./site/../site/ --overwrite", "overlap"],
  ["alias site --delete", "overlap"],
  ["site alias/backup", "overlap"],
  ["missing site --delete", "no folder"],
  ["dangling site --delete", "no folder"]
])("rex sync %s is refused, and changes nothing", async (line, cause) => {
  const folder = folderWith({ "site/a.md": "A", "site/drafts/b.md": "B" })
  symlinkSync("site/drafts", join(folder, "alias"))
  symlinkSync("missing", join(folder, "dangling"))
  const tree = () => [filesIn(join(folder, "site")), readdirSync(join(folder, "site"), { recursive: true }).sort()]
  const before = tree()
  expect(await rex(folder, ["sync", ...line.split(" ")])).toEqual({
    code: 1,
    out: "",
    err: expect.stringContaining(cause)
  })
  expect(tree()).toEqual(before)
})

test("sync takes a target whose name only starts like the source's, and prunes nothing after a failed copy", async () => {
  const folder = folderWith({ "site/a.md": "A", "site/b": "B", "site2/b/c.md": "C" })
  const { code, err } = await rex(folder, ["sync", "site", "site2", "--delete"])
  expect([code, err]).toEqual([1, expect.stringContaining("Nothing was deleted")])
  expect(filesIn(join(folder, "site2"))).toEqual({ "a.md": "A", "b/c.md": "C" })
})

test("rm --recursive of a linked folder leaves the files that it leads to", async () => {
  const folder = folderWith({ "v2/a.md": "A", "docs/b.md": "B" })
  symlinkSync("../v2", join(folder, "docs/latest"))
  for (const name of ["docs/latest", "docs"]) {
    expect(await rex(folder, ["rm", "-r", name])).toMatchObject({ code: 1, err: expect.stringContaining("link") })
  }
  expect(filesIn(folder)).toMatchObject({ "v2/a.md": "A", "docs/b.md": "B" })
})

test.each([
  ["bad.md", Buffer.from("---\ntitle: Soup: good\n---\n"), 0o644],
  ["private.md", Buffer.from("\ufeff+++\n# why\nn = 1\n+++\r\n"), 0o600],
  ["wide.md", Buffer.from("\ufeff---\na: [\n---\n", "utf16le"), 0o600],
  ["latin.txt", Buffer.from("caf\xe9", "latin1"), 0o640],
  ["run.sh", Buffer.from("#!/bin/sh\n"), 0o755]
])("rm and a restore give %s back with its bytes and its mode", async (name, bytes, mode) => {
  const folder = folderWith({ [name]: bytes })
  const path = join(folder, name)
  chmodSync(path, mode)
  expect([(await rex(folder, ["rm", name])).err, filesIn(folder)]).toEqual(["", {}])
  expect((await rex(folder, ["history", name, "--restore", "1"])).err).toBe("")
  expect([readFileSync(path), statSync(path).mode & 0o777]).toEqual([bytes, mode])
})

describe("serve", () => {
  const serve = async (folder, ...args) => {
    const { output } = startRex(folder, ["serve", "--port", "0", ...args])
    await expect.poll(() => output.out).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/\n$/)
    return output.out.trim()
  }
  const status = (url, options) =>
    new Promise((resolve) => request(url, options, (reply) => resolve(reply.resume().statusCode)).end())

  test("is read-only, and checks Host and Origin", async () => {
    const url = `${await serve(folderWith(files))}posts/soup.md`
    expect(await (await fetch(url)).text()).toBe(soup)
    const refused = [
      { method: "DELETE" },
      { headers: { host: "other.example" } },
      { headers: { origin: "http://other.example" } }
    ]
    expect(await Promise.all(refused.map((options) => status(url, options)))).toEqual([403, 403, 403])
  })

  test("with a token, the other commands work through it", async () => {
    const folder = folderWith(files)
    const store = await serve(folder, "--token", "t0ken")
    const remote = (...args) => rex(".", [...args, "--store", store], { env: { REX_TOKEN: "t0ken" } })
    expect((await rex(".", ["ls", "--store", store])).err).toContain("token")
    await remote("set", "posts/soup.md", "draft=false")
    expect(filesIn(folder)["posts/soup.md"]).toBe(soup.replace("true", "false"))
    await remote("history", "posts/soup.md", "--restore", "1")
    expect(filesIn(folder)).toEqual(files)
  })
})

test("the tour runs on the sample site and on an empty folder", () => {
  const tour = (...args) => execFileSync(process.execPath, ["examples/tour.js", ...args], { encoding: "utf8" })
  const output = tour()
  expect(output).toMatch(/\n4\..*--- a\/.*\+heading: .*\n5\..*Undid change 1 .*Every file is as it was/s)
  expect(output).toMatch(/changes:\n {3}- draft: true\n {3}\+ draft: false\n\n3\..*\n.*ContentConflictError/)
  const empty = folderWith()
  expect([tour(empty), readdirSync(empty)]).toEqual([expect.stringContaining("ContentConflictError"), []])
})
