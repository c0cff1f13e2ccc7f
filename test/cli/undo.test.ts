import {
  appendFileSync,
  chmodSync,
  cpSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  statSync,
  symlinkSync,
  writeFileSync
} from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { rex } from "../support/cli.js"
import { memory, serve } from "../support/http.js"
import { filesIn, folderWith } from "../support/stores.js"

const files = {
  "a.md": "\ufeff---\r\ntitle: A # why\r\n---\r\nSee [b](b.md).",
  "b.md": "---\ntitle: Soup: good\n---\n",
  "bin/run.sh": "#!/bin/sh\n",
  "bin/empty.txt": ""
}
const json = async (folder, ...args) => JSON.parse((await rex(folder, [...args, "--json"])).out)
const modeOf = (folder, path) => statSync(join(folder, path)).mode & 0o777
const succeeds = async (folder, line: string, options = {}) =>
  expect(await rex(folder, line.split(" "), options)).toMatchObject({ code: 0 })

test("every command's change is logged, and goes back byte for byte with its modes and sidecars", async () => {
  const folder = folderWith(files)
  chmodSync(join(folder, "bin/run.sh"), 0o750)
  const lines = ["set bin/run.sh by=Kim", "mv b.md c.md", "rm -r bin", "put new.md", "mv new.md a.md --overwrite"]
  for (const line of lines) await succeeds(folder, line, { input: "New" })
  const log = await json(folder, "log")
  expect(log.map(({ command, id }) => `${id} ${command}`).slice(2)).toEqual([
    "3 rm bin --recursive",
    "2 mv b.md c.md",
    "1 set bin/run.sh by=Kim"
  ])
  expect(log[3].entries).toEqual([
    { uri: "b.md", action: "deleted" },
    { uri: "c.md", action: "created", movedFrom: "b.md" }
  ])
  for (const _ of lines.slice(1)) await succeeds(folder, "undo")
  expect([filesIn(folder), modeOf(folder, "bin/run.sh")]).toEqual([files, 0o750])
  expect((await json(folder, "cat", "bin/run.sh")).metadata).toEqual({ by: "Kim" })
  await succeeds(folder, "undo")
  expect((await json(folder, "cat", "bin/run.sh")).metadata).toEqual({})
}, 60_000)

test("an undo refuses if one entry has changed since, keeps a mode set since, and can be undone itself", async () => {
  const pages = { "a.md": files["a.md"], "b.md": "B" }
  const folder = folderWith(pages)
  await succeeds(folder, "edit --set x=1")
  const edited = filesIn(folder)
  appendFileSync(join(folder, "b.md"), " by hand")
  expect(await rex(folder, ["undo"])).toMatchObject({
    code: 1,
    err: expect.stringContaining('"b.md" has changed since')
  })
  expect(filesIn(folder)).toEqual({ ...edited, "b.md": `${edited["b.md"]} by hand` })

  writeFileSync(join(folder, "b.md"), edited["b.md"])
  chmodSync(join(folder, "b.md"), 0o600)
  expect(await json(folder, "undo", "--dry-run")).toMatchObject({ id: 1, restored: ["a.md", "b.md"], dryRun: true })
  await succeeds(folder, "undo 1")
  expect([filesIn(folder), modeOf(folder, "b.md")]).toEqual([pages, 0o600])
  expect((await rex(folder, ["log"])).out).toMatch(/^2 .* rex undo 1 +undoes 1\n1 .* undone by 2$/m)
  await succeeds(folder, "undo 2")
  expect(filesIn(folder)).toEqual(edited)
}, 60_000)

test("a file too large to hold comes back, also after a sync has replaced it", async () => {
  const large = Buffer.alloc(9_000_000, "0123456789")
  const folder = folderWith({ "site/a.bin": large, "other/a.bin": Buffer.alloc(9_000_000, "x"), "other/b.md": "B" })
  await succeeds(folder, "sync other site --overwrite")
  await succeeds(folder, "undo -s site")
  await succeeds(folder, "rm a.bin -s site")
  await succeeds(folder, "undo -s site")
  expect(readFileSync(join(folder, "site/a.bin")).equals(large)).toBe(true)
  expect(readdirSync(join(folder, "site"))).toEqual([".rex", "a.bin"])
}, 60_000)

test("a purge leaves no copy in the log, also from before a move", async () => {
  const folder = folderWith({ "a.md": "---\nkey: hunter2\n---\n" })
  for (const line of ["set a.md --unset key", "mv a.md b.md", "history b.md --purge"]) await succeeds(folder, line)
  const kept = Object.values(filesIn(join(folder, ".rex"))).join()
  expect([kept.includes("hunter2"), await json(folder, "log")]).toEqual([false, []])
})

test("a server's log has no password, and --ignore holds there too", async () => {
  const store = memory({ "a.md": "A", "old/b.md": "B" })
  const { url } = await serve(store)
  const options = { env: { XDG_STATE_HOME: folderWith() } }
  await succeeds(".", `edit --set x=1 --ignore old -s ${url.replace("//", "//kim:hunter2@")}`, options)
  expect([await store.getMetadata("a.md"), await store.getMetadata("old/b.md")]).toEqual([{ x: 1 }, {}])
  expect((await rex(".", ["log", "-s", url], options)).out).toMatch(/ 1 +rex edit --set x=1 --ignore old\n$/)
})

test("a log of the first format can be undone", async () => {
  const folder = folderWith({ "a.md": "---\nname: A # why\n---\nText\n" })
  cpSync(join(import.meta.dirname, "../fixtures/changes-v1"), join(folder, ".rex/private/changes"), { recursive: true })
  await succeeds(folder, "undo")
  expect(filesIn(folder)).toEqual({ "a.md": "---\ntitle: A # why\n---\nText\n" })
})

test("a sidecar's change is undone in the sidecar, also after a config has given the file a format", async () => {
  const folder = folderWith({ "m.yml": "role: cook\n" })
  for (const line of ["set m.yml n=1", "set m.yml n=2", "init", "set m.yml n=3", "undo", "undo"])
    await succeeds(folder, line)
  expect((await json(folder, "cat", "m.yml")).metadata).toEqual({ role: "cook", n: 1 })
  expect(filesIn(folder)).toEqual({ "m.yml": "role: cook\n" })
}, 60_000)

test("a symbolic link comes back as a link, or as a file if its target has changed", async () => {
  const folder = folderWith({ "d/real.md": "Text", "other.md": "Old" })
  const links = { "d/a.md": "real.md", "d/b.md": "./a.md", "c.md": "other.md" }
  for (const [path, target] of Object.entries(links)) symlinkSync(target, join(folder, path))
  for (const line of ["rm -r d", "undo", "rm c.md"]) await succeeds(folder, line)
  expect(["d/a.md", "d/b.md"].map((path) => readlinkSync(join(folder, path)))).toEqual(["real.md", "./a.md"])
  writeFileSync(join(folder, "other.md"), "New")
  await succeeds(folder, "undo")
  expect(["c.md", "other.md"].map((path) => readFileSync(join(folder, path), "utf8"))).toEqual(["Old", "New"])
})
