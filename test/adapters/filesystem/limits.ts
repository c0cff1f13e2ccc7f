// A task of child.ts: input past each limit, and large input within them. Running out of heap would end the process.
import { truncateSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { constants, deflateRawSync } from "node:zlib"
import { compressContent, decompressContent } from "../../../src/promise/composite.js"

const lines = (length, line) => Array.from({ length }, (_, n) => line(n)).join("")
const nested = (depth, wrap, core) => Array.from({ length: depth }).reduce(wrap, core)
const bomb = `a0: &a0 x\n${lines(30, (n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}, *a${n}]\n`)}`
const dense = `list: [${"1,".repeat(450_000)}1]\n`

/** A gigabyte of zeros, in a megabyte. */
const inflating = async () => {
  const empty = await compressContent({ data: "", contentType: "text/plain", metadata: {} })
  const block = deflateRawSync(new Uint8Array(2 ** 20), { finishFlush: constants.Z_FULL_FLUSH })
  return { ...empty, data: Buffer.concat([empty.data.subarray(0, -10), ...Array(1024).fill(block)]) }
}

/** The outcome of each case, by what it should be. */
export const limits = async (store, folder, outcome) => {
  const read = (source, fence = "---") => {
    writeFileSync(join(folder, "a.md"), `${fence}\n${source}${fence}\n`)
    return store.read("a.md")
  }
  const huge = (name) => {
    writeFileSync(join(folder, name), "")
    // It takes no room on disk, and to hash it would outlast the test.
    truncateSync(join(folder, name), 2 ** 39)
    return name
  }
  const reads = (length) => Array.from({ length }, () => ({ type: "read", uri: "b.txt" }))
  const filter = (depth) => ({ pattern: "b.txt", metadata: nested(depth, (inner) => ({ $and: [inner] }), { n: 1 }) })
  await store.write("b.txt", { data: "" })
  await store.write("a".repeat(250), { data: "" })

  const cases = {
    InvalidUriError: {
      uri: () => store.read("a/".repeat(1_000_000)),
      pattern: () => store.list("*a".repeat(1_000_000))
    },
    ContentLimitError: {
      braces: () => store.list("{a,b}".repeat(200)),
      frontmatter: () => read(`a: ${"x".repeat(2_000_000)}\n`),
      aliases: () => read(bomb),
      aliasesAfterMuch: () => read(dense + bomb),
      yamlDepth: () => read(`a: ${"[".repeat(50_000)}\n`),
      yamlDepthAfterMuch: () => read(`${dense}a: ${"[".repeat(99)}${"]".repeat(99)}\n`),
      tomlDepth: () => read(`a = ${"[".repeat(200_000)}\n`, "+++"),
      jsonDepth: () => read(`"a": ${"[".repeat(200_000)}\n`, ";;;"),
      metadataDepth: () => store.write("c.md", { data: "", metadata: nested(100_000, (a) => ({ a }), {}) }),
      metadataSize: () => store.write("c.md", { data: "", metadata: nested(60, (a) => ({ a, b: a }), {}) }),
      entry: () => store.read(huge("film.mp4")),
      entryInTransaction: () => store.transaction([{ type: "read", uri: "film.mp4" }]),
      markdown: () => store.stat(huge("huge.md")),
      gzip: async () => decompressContent(await inflating()),
      transaction: () => store.transaction(reads(10_001)),
      query: () => store.query(filter(100_000))
    },
    ok: {
      backtracking: () => store.list(`${"*a".repeat(100)}b`),
      braces: () => store.list("{a,b}".repeat(8)),
      plainYaml: () => read(lines(60_000, (n) => `key${n}: v ${n % 9}\n`)),
      denseYaml: () => read(dense),
      anchoredYaml: () => read(`a: &a x\n${lines(5000, (n) => `key${n}: [*a, ${"word ".repeat(30)}]\n`)}`),
      toml: () =>
        read(
          lines(40_000, (n) => `key${n} = "v ${n % 9}"\n`),
          "+++"
        ),
      denseJson: () => read(`"a": [${"1,".repeat(450_000)}1]\n`, ";;;"),
      transaction: () => store.transaction(reads(2000)),
      query: () => store.query(filter(20))
    }
  }
  const results = []
  for (const [expected, named] of Object.entries(cases)) {
    for (const [name, run] of Object.entries(named)) results.push({ name, expected, found: await outcome(run()) })
  }
  return results
}
