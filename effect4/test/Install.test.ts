import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { afterAll, beforeAll, describe, expect, test } from "vitest"
import { run } from "../../test/package/install.js"
import {
  compileConsumer,
  compileExamples,
  compileForPage,
  examplesOf,
  lendPackages,
  runExample
} from "../../test/package/programs.js"
import { here, root, stage } from "../stage.js"
import { translate } from "../translate.js"

const scratch = mkdtempSync(join(tmpdir(), "rex-effect4-"))
const manifestOf = (folder) => JSON.parse(readFileSync(join(folder, "package.json"), "utf8"))
const pnpm = (project, ...args) => run(project, join(here, "node_modules/.bin/pnpm"), ...args)
const npm = (project, ...args) => run(project, "npm", ...args)
let tarball: string

/** A new app on Effect 4, which then adds the package under the name that the docs import. */
const newApp = async (name, manager) => {
  const project = join(scratch, name)
  mkdirSync(project)
  writeFileSync(join(project, "package.json"), '{ "name": "stranger", "private": true, "type": "module" }')
  cpSync(join(root, "examples/site"), join(project, "content"), { recursive: true })
  await manager(project, "add", "effect@4")
  await manager(project, "add", `rex-content@file:${tarball}`)
  return project
}

beforeAll(async () => {
  tarball = join(scratch, (await npm(scratch, "pack", "--loglevel=error", stage)).trim())
})
afterAll(() => rmSync(scratch, { recursive: true, force: true }))

test("the two packages have the same entry points", () => {
  const [three, four] = [manifestOf(root), manifestOf(stage)]
  expect([four.name, four.exports, four.bin]).toEqual(["rex-content-effect4", three.exports, three.bin])
  expect(four.peerDependencies.effect).toMatch(/^\^4\./)
})

test("an Effect module without a twin stops the build", () => {
  expect(() => translate('import * as STM from "effect/STM"', "a.ts", [join(here, "src")])).toThrow('"effect/STM"')
})

describe.each(Object.entries({ npm, pnpm }))("installed by %s with no flag", (name, manager) => {
  let project: string
  beforeAll(async () => {
    project = await newApp(name, manager)
  }, 600_000)

  test("a strict program with Effect 4's own names compiles without skipLibCheck, and runs", async () => {
    const output = await compileConsumer(project, root, join(here, "test/consumer"))
    expect(await output("effect")).toEqual({
      titles: ["SOUP: A GUIDE"],
      missing: "CONTENT_NOT_FOUND",
      invalid: ["title"],
      callers: ["kim"],
      changes: ["create"],
      streamed: "Hello",
      kept: ["ContentOperationError", true],
      served: 200
    })
    expect(await output("promise")).toEqual([["read"], "InvalidUriError"])
    expect(await output("entries")).toBe(true)
    expect(await compileForPage(project)).toBe("")
  })

  test("the command runs", async () => {
    const rex = join(project, "node_modules/.bin/rex")
    expect(await run(project, rex, "query", "--store", "content", "--where", "draft=true", "--count")).toBe("1\n")
  })
})

describe("the examples in the README and the docs", () => {
  let project: string
  beforeAll(async () => {
    project = await newApp("examples", npm)
    expect(readdirSync(join(project, "node_modules"))).not.toContain("@effect")
    lendPackages(project, join(here, "node_modules"))
    await compileExamples(project, root, 4)
  }, 600_000)

  test.each(examplesOf(root, 4).filter(({ runs }) => runs))("$name runs to its end", async ({ name }) => {
    await expect(runExample(project, name)).resolves.toBeTypeOf("string")
  })
})
