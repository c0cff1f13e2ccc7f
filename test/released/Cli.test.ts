import { readFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, test } from "vitest"
import { run } from "../package/install.js"
import { handWritten } from "./scenarios.js"
import { newFolder, releases, today } from "./versions.js"

const rex = ({ binary }, folder, ...args) => run(folder, process.execPath, binary, ...args)

describe.each(releases)("the command line of $name", (release) => {
  test("every command still takes every flag, in its long and its short form", async () => {
    const folder = newFolder()
    const commands = (await rex(release, folder, "--help")).match(/(?<=^ {2})\w+(?= {2})/gm)
    expect(commands).toContain("query")
    for (const command of commands) {
      const help = await rex(release, folder, command, "--help")
      const flags = Array.from(help.matchAll(/^ {2}(?:(-\w),| {3}) (--[\w-]+)( \S)?/gm))
      expect(flags.map(([, , long]) => long)).toContain("--store")
      // With --help nothing runs. A value is joined to its flag, since a switch would leave a separate one unnoticed.
      const words = flags.flatMap(([, short, long, value]) => [
        value ? `${long}=1` : long,
        ...(short ? [value ? `${short}1` : short] : [])
      ])
      expect(await rex(today, folder, command, ...words)).toContain(`Usage: rex ${command}`)
    }
    await expect(rex(today, folder, "ls", "--help", "--unknown")).rejects.toThrow("--unknown")
    await expect(rex(today, folder, "ls", "--help", "--long=1")).rejects.toThrow("--long")
  })

  test("a script gets the same results and leaves the same files", async () => {
    const script = [
      "set a.md title=Toast tags=[x,z] --unset servings",
      "query --where title=Toast --fields title,tags",
      "mv a.md b/c.md --update-links",
      "cat menu.md",
      "history b/c.md --show 1",
      "put d.md content/b/c.md --no-overwrite",
      "rm menu.md",
      "history menu.md --restore 1",
      "query --count"
    ]
    const outcome = async (version) => {
      const folder = newFolder({ "content/a.md": handWritten, "content/menu.md": "See [it](a.md).\n" })
      const printed = []
      for (const line of script) {
        const words = line.split(" ")
        printed.push(await rex(version, folder, ...words, "--store", "content"))
      }
      const files = ["b/c.md", "d.md", "menu.md"].map((path) => readFileSync(join(folder, "content", path), "utf8"))
      return { files, printed }
    }
    const [before, after] = await Promise.all([outcome(release), outcome(today)])
    expect(before.printed).toContain(handWritten)
    expect(after).toEqual(before)
  })
})
