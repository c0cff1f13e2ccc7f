import { cpSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, test } from "vitest"
import { run } from "../package/install.js"
import { compile } from "../package/programs.js"
import { compare } from "./types/compare.js"
import { releases, today } from "./versions.js"

describe.each(releases)("the signatures of $name", ({ checkout, folder }) => {
  test("still fit", () => {
    const { checked, faults } = compare(today.newProject(), folder, today.folder)
    expect(
      Object.entries(faults)
        .map(([name, message]) => `${name}\n${message}`)
        .join("\n")
    ).toBe("")

    // The release's own list of its names shows that none was missed.
    const sections = readFileSync(join(checkout, "test/package/api.txt"), "utf8").matchAll(
      /^# rex-content\/?(.*)\n([^#]*)/gm
    )
    const listed = Array.from(sections).flatMap(([, entry, names]) =>
      names.match(/\S+/g).map((name) => `${entry || "index"}.${name}`)
    )
    expect(listed).toContain("promise.createContentStore")
    expect(listed.filter((name) => !checked.some((id) => `${id}.`.startsWith(`${name}.`)))).toEqual([
      // A value behind `export type *`, which no program can use.
      "index.ContentStore.rules"
    ])
  })
})

test.each([releases[0], today])(
  "a user's own driver, middleware, plugin and doubles work with $name",
  async (version) => {
    const project = version.newProject()
    cpSync(join(import.meta.dirname, "types/doubles.ts"), join(project, "own/main.ts"))
    await compile(project, "own", { module: "nodenext", exactOptionalPropertyTypes: true, skipLibCheck: true })
    expect(JSON.parse(await run(project, process.execPath, "own/main.js"))).toEqual({
      driver: [["b.md"], "A\n", { title: "A", author: "Kim" }],
      double: [["a.md"], []],
      facade: [["installed", "write"], "A\n", { title: "A" }]
    })
  }
)

describe("the comparison, given an altered copy of the first release", () => {
  const [{ folder }] = releases
  const faultsAfter = (edits: Array<Array<string>>) => {
    const unused = new Set(edits)
    const { faults } = compare(today.newProject(), folder, folder, (text) =>
      edits.reduce((now, edit) => {
        if (now.includes(edit[0])) unused.delete(edit)
        return now.replace(edit[0], edit[1])
      }, text)
    )
    expect(Array.from(unused)).toEqual([])
    return faults
  }

  test("names each break", () => {
    // For each export: the text, what replaces it, and a word that the message must have.
    const breaks = {
      "index.Conditions.freshRevision": ["const freshRevision: () => string", "$& | null", "null"],
      "index.Middleware.isMiddleware": [
        "isMiddleware: (value: unknown) => value is Middleware",
        "isMiddleware: any",
        "any"
      ],
      "index.ContentAdapter.describe": [
        "(traits: Traits, options?: CommonOptions.CommonOptions)",
        "(traits: Traits)",
        "parameter 1"
      ],
      "index.ContentAdapter.Driver": ["readonly watchOthers?: Watch", "readonly watchOthers: Watch", "watchOthers"],
      "index.ContentAdapter.ChangeOptions": ["readonly idempotencyKey?: string | undefined;", "", "idempotencyKey"],
      "index.ContentStore.Store": [
        "readonly syncOfflineChanges: () => Op<unknown>;",
        "$& readonly lock: () => void;",
        "lock"
      ],
      "index.Operation.AtUri": [
        'AtUri<Tag extends "Stat" | "Exists" | "CreateDirectory"',
        "$&, More",
        "2 type argument"
      ],
      "promise.Adapter": [
        "hasCapability(name: Capabilities.Capability)",
        'hasCapability(name: "read")',
        "hasCapability"
      ],
      "promise.Plugin": ["onUninstall?(host: Host)", "onUninstall?(host: Host | undefined)", "onUninstall"],
      "react.contentStyles": ["export { contentStyles }", "export { contentStyles as styles }", "contentStyles"],
      "s3.S3Options": ["export type { S3Options }", "export type { S3Options as Options }", "S3Options"],
      "postgres.PostgresAdapter.layerFromClient": ["const layerFromClient", "const fromClient", "layerFromClient"]
    }
    const faults = faultsAfter(Object.values(breaks))
    for (const [name, [, , word]] of Object.entries(breaks)) expect.soft(faults[name] ?? "", name).toContain(word)
  })

  test("lets optional fields, narrower errors, wider parameters and new capabilities pass", () => {
    const narrow = 'Effect.Effect<boolean, Exclude<ContentError, { _tag: "ContentNotFoundError" }>>'
    expect(
      faultsAfter([
        ["export interface Stored extends Entry {", "$&\n    file?: { bytes: Uint8Array } | undefined;"],
        ["readonly watchOthers?: Watch | undefined;", "$&\n    readonly commit?: (() => void) | undefined;"],
        ["readonly idempotencyKey?: string | undefined;", "$&\n    readonly mode?: number | undefined;"],
        [
          "exists: (uri: string, options?: O.CallOptions) => Op<boolean>",
          `exists: (uri: string | URL, options?: O.CallOptions) => ${narrow}`
        ],
        ["hasPlugin(id: string)", "hasPlugin(id: string | number, exact?: boolean)"],
        ['"persistence", "quota"]', '"persistence", "quota", "files"]'],
        ["readonly [ResourceId]: Resource.Resource<ContentStore.Store>;", "readonly [ResourceId]: string;"]
      ])
    ).toEqual({})
  })
})
