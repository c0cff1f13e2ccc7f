import { expect, test } from "vitest"
import { rex } from "../support/cli.js"
import { filesIn, folderWith } from "../support/stores.js"

const files = {
  "d/a.md": "---\n# why\nn: 1.0\n---\n# A\n[t](../top.md)",
  "d/p.png": "\x01",
  "top.md": "[a](d/a.md#b) [g](gone.md)\n{{< card d/a >}}"
}
const nowhere = 'top.md:1: The link to "gone.md" leads nowhere.\n'
const noAnchor = 'top.md:1: The link to "d/a.md#b" leads to a page that has no "b".\n'

test("links and check --anchors", async () => {
  const folder = folderWith(files)
  expect((await rex(folder, ["links", "top.md"])).out).toBe(
    `Links to (1)\n  d/a.md\nLinked from (1)\n  d/a.md\nBroken links (1)\n  ${nowhere}`
  )
  expect((await rex(folder, ["links", "--broken"])).out).toBe(nowhere)
  expect((await rex(folder, ["links", "--orphans"])).out).toBe("d/p.png\n")
  expect((await rex(folder, ["links", "none.md"])).code).toBe(1)
  expect(await rex(folder, ["check", "--links", "--anchors"])).toMatchObject({ code: 1, out: noAnchor + nowhere })
})

test("mv of a folder with its links, after a dry run", async () => {
  const folder = folderWith(files)
  const words = ["mv", "d", "x/", "--update-links"]
  expect((await rex(folder, [...words, "--dry-run"])).out).toMatch(
    /^Would move d\/a.md to x\/d\/a.md\n.*Would update top.md/s
  )
  expect(filesIn(folder)).toEqual(files)
  expect((await rex(folder, words)).out).toBe(
    "Moved d/a.md to x/d/a.md\nMoved d/p.png to x/d/p.png\nUpdated top.md\n1 line still spells the old path:\n  top.md:2: {{< card d/a >}}\n"
  )
  expect(filesIn(folder)).toEqual({
    "x/d/a.md": files["d/a.md"].replace("../", "../../"),
    "x/d/p.png": "\x01",
    "top.md": files["top.md"].replace("(d/", "(x/d/")
  })
})

test("mv of a folder as it is", async () => {
  const folder = folderWith({ ...files, "e/p.png": "mine" })
  expect((await rex(folder, ["mv", "d", "e"])).code).toBe(1)
  expect((await rex(folder, ["mv", "d/", "n/", "--dry-run"])).out).toBe(
    "Would move d/a.md to n/a.md\nWould move d/p.png to n/p.png\n"
  )
  expect(filesIn(folder)).toEqual({ ...files, "e/p.png": "mine" })
  await rex(folder, ["mv", "d", "e", "--overwrite"])
  expect(filesIn(folder)).toEqual({ "e/a.md": files["d/a.md"], "e/p.png": "\x01", "top.md": files["top.md"] })
})
