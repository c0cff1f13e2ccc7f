import { readFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { expect, test } from "vitest"
import { exports } from "../../package.json"
import { commands } from "../../src/cli/CommandList.js"
import * as inBrowser from "../../src/promise.browser.js"
import * as onEdge from "../../src/promise.edge.js"
import * as promise from "../../src/promise.js"
import { rules } from "../../src/store/StoreOptions.js"

const dist = join(import.meta.dirname, "../../dist")

/** Every name that a declaration file exports, types too. Those of a namespace follow its own, with a dot. */
const namesIn = (file) => {
  const text = readFileSync(file, "utf8")
  const from = (specifier) => namesIn(join(dirname(file), specifier.replace(/\.js$/, ".d.ts")))
  return [
    ...Array.from(text.matchAll(/^export (?:declare )?(?:const|function|class|interface|type) (\w+)/gm), ([, name]) => [
      name
    ]),
    ...Array.from(
      text.matchAll(/^export (?:type )?\{([^}]*)\}/gm),
      ([, list]) => list.match(/\w+(?=\s*(?:,|$))/g) ?? []
    ),
    ...Array.from(text.matchAll(/^export (?:type )?\*(?: as (\w+))? from "(.*)"/gm), ([, space, specifier]) =>
      from(specifier).map((name) => (space ? `${space}.${name}` : name))
    )
  ].flat()
}

const section = (title, names) => `# ${title}\n${Array.from(new Set(names)).sort().join("\n")}\n`

/** `createAdapter` refuses no unknown field, so its options are those that it reads. */
const fieldsReadBy = (make) => {
  const names = []
  const get = (target, name) => names.push(name) && target[name]
  make(new Proxy({ read() {}, write() {}, delete() {}, list() {} }, { get }))
  return names
}

/** The options that a factory names when it refuses an unknown one. */
const optionsOf = (make) => {
  if (make === promise.createAdapter) return fieldsReadBy(make)
  try {
    make({ unknown: true })
  } catch ({ message }) {
    return /It takes: (.*)\.$/.exec(message)?.[1].split(", ") ?? []
  }
  return []
}

// A line that goes from this file breaks somebody's program. Update it with `vitest -u` only to add lines.
test("the public API is as it was released", async () => {
  const entries = Object.keys(exports).filter((entry) => !entry.endsWith(".json"))
  const factories = Object.entries(promise).filter(([name]) => /^(?:create|with)[A-Z]/.test(name))
  const flags = await Promise.all(
    commands.map(async ({ load, name }) =>
      (await load()).command
        .help(name, "")
        .match(/(?<=^ {2}(?:-\w,| {3}) )--[\w-]+/gm)
        .map((flag) => `rex ${name} ${flag}`)
    )
  )
  const api = [
    ...entries.map((entry) =>
      section(`rex-content${entry.slice(1)}`, namesIn(join(dist, `${entry === "." ? "index" : entry}.d.ts`)))
    ),
    section("store", Object.keys(promise.createContentStore())),
    section("adapter", Object.keys(promise.createMemoryAdapter())),
    section("registry", Object.keys(promise.createContentRegistry())),
    section(
      "options of methods",
      Object.entries(rules).flatMap(([method, names]) => Object.keys(names).map((name) => `${method} ${name}`))
    ),
    section(
      "options of factories",
      factories.flatMap(([factory, make]) => optionsOf(make).map((name) => `${factory} ${name}`))
    ),
    section("command line", flags.flat())
  ]
  await expect(api.join("\n")).toMatchFileSnapshot("api.txt")
})

test("the Promise API has the same names on every platform, since one declaration file serves them all", () => {
  const names = Object.keys(promise).sort()
  expect([Object.keys(inBrowser).sort(), Object.keys(onEdge).sort()]).toEqual([names, names])
})
