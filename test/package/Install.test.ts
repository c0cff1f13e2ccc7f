import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { dirname, join } from "node:path"
import { afterAll, beforeAll, describe, expect, test } from "vitest"
import { startRex } from "../support/cli.js"
import { install, pack, root, run } from "./install.js"
import {
  compileConsumer,
  compileExamples,
  compileForPage,
  examplesOf,
  lendPackages,
  pagesOf,
  runExample
} from "./programs.js"

const scratch = mkdtempSync(join(tmpdir(), "rex-install-"))
const project = join(scratch, "project")
let tarball: string

const tool = (name, ...args) => run(project, join(root, "node_modules/.bin", name), ...args)

beforeAll(async () => {
  tarball = await pack(scratch)
  await install(project, tarball)
}, 600_000)
afterAll(() => rmSync(scratch, { recursive: true, force: true }))

describe("the tarball, installed alone", () => {
  test("has no peer conflict, and brings no optional peer", async () => {
    await run(project, "npm", "ls", "--all")
    expect(["react-dom", "pg"].filter((name) => existsSync(join(project, "node_modules", name)))).toEqual([])
  })

  test("npx rex query runs", async () => {
    expect(await run(project, "npx", "rex", "query", "--store", "content", "--where", "draft=true", "--count")).toBe(
      "1\n"
    )
  })

  test("rex serve --ui prints one URL, and serves the editor", async () => {
    const { output } = startRex(
      project,
      ["serve", "--ui", "--write", "--port", "0", "--store", "content"],
      join(project, "node_modules/.bin/rex")
    )
    await expect.poll(() => output.out).toMatch(/^http:\S+\n$/)
    const page = await fetch(output.out.trim())
    const script = await fetch(new URL(/<script[^>]* src="([^"]+)"/.exec(await page.text())[1], page.url))
    expect([script.status, script.headers.get("content-type")]).toEqual([200, expect.stringContaining("javascript")])
  })

  test("a strict consumer compiles under bundler and nodenext, and runs", async () => {
    const output = await compileConsumer(project, root)
    expect(await output("effect")).toEqual([["SOUP: A GUIDE"], "CONTENT_NOT_FOUND"])
    expect(await output("promise")).toEqual([["read"], "InvalidUriError"])
    expect(await output("entries")).toBe(true)
  })

  test("a page compiles for ES2022 with no types but the DOM's", async () => {
    expect(await compileForPage(project)).toBe("")
  })

  test("publint and attw find nothing", async () => {
    expect(await tool("publint", "run", tarball, "--strict")).toContain("All good")
    await tool("attw", tarball, "--profile", "esm-only", "--no-definitely-typed")
  })
})

describe("the examples in the README and the docs", () => {
  const pages = pagesOf(root)
  const examples = examplesOf(root)

  beforeAll(async () => {
    lendPackages(project, join(root, "node_modules"))
    await compileExamples(project, root)
  })

  test.each(examples.filter(({ runs }) => runs))("$name runs to its end", async ({ name }) => {
    await expect(runExample(project, name)).resolves.toBeTypeOf("string")
  })

  test("every link between the pages leads somewhere", () => {
    const anchors = (path) =>
      Array.from(readFileSync(path, "utf8").matchAll(/^#+ (.*)$/gm), ([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, "")
          .replaceAll(" ", "-")
      )
    const broken = [...pages, "CONTRIBUTING.md"].flatMap((page) => {
      const prose = readFileSync(join(root, page), "utf8").replace(/^```.*?^```$|`[^`\n]*`/gms, "")
      return Array.from(prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)).flatMap(([link, path, anchor]) => {
        const target = path === "" ? join(root, page) : join(root, dirname(page), path)
        return existsSync(target) && (anchor === undefined || anchors(target).includes(anchor))
          ? []
          : `${page}: ${link}`
      })
    })
    expect(broken).toEqual([])
  })
})
