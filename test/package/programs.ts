// The programs that a checkout documents, compiled and run in a project that has the package installed.
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { root, run } from "./install.js"

/** Compiles a folder of a project strictly, with the JavaScript beside the source. */
export const compile = (project, folder, compilerOptions) => {
  const strict = { strict: true, target: "es2022", lib: ["esnext", "dom", "dom.iterable"], jsx: "react-jsx" }
  const types = { types: ["node"], typeRoots: [join(root, "node_modules/@types")] }
  writeFileSync(
    join(project, folder, "tsconfig.json"),
    JSON.stringify({ compilerOptions: { ...strict, ...types, ...compilerOptions } })
  )
  return run(project, join(root, "node_modules/.bin/tsc"), "-p", folder)
}

/** The README and the docs. */
export const pagesOf = (checkout) =>
  ["README.md", ...readdirSync(join(checkout, "docs")).map((name) => `docs/${name}`)].filter((path) =>
    path.endsWith(".md")
  )

/** Their `ts` blocks, each named by its page and line. A block that is marked for the other Effect is left out. */
export const examplesOf = (checkout, effect = 3) =>
  pagesOf(checkout).flatMap((page) => {
    const text = readFileSync(join(checkout, page), "utf8")
    return Array.from(
      text.matchAll(new RegExp(`^\`{3}(tsx?)(?: effect${effect})?( no-run)?\n(.*?)^\`{3}$`, "gms")),
      ({ 1: extension, 2: noRun, 3: code, index }) => {
        const line = text.slice(0, index).split("\n").length
        return { name: `${page.replace(/^docs\/|\.md$/g, "")}-${line}`, extension, code, runs: noRun === undefined }
      }
    )
  })

/** Compiles each block in a folder of its own, with the sample site as its content. */
export const compileExamples = (project, checkout, effect = 3) => {
  for (const { code, extension, name } of examplesOf(checkout, effect)) {
    cpSync(join(checkout, "examples/site"), join(project, "examples", name, "content"), { recursive: true })
    writeFileSync(join(project, "examples", name, `main.${extension}`), code)
  }
  return compile(project, "examples", { module: "nodenext", skipLibCheck: true })
}

/** Runs a compiled block, and gives what it printed. */
export const runExample = (project, name) => run(join(project, "examples", name), process.execPath, "main.js")

/** Compiles the consumer programs under bundler and nodenext. Gives a function that runs one, and parses its output. */
export const compileConsumer = async (project, checkout, ...replacements) => {
  for (const folder of [join(checkout, "test/package/consumer"), ...replacements]) {
    cpSync(folder, join(project, "consumer"), { recursive: true })
  }
  await compile(project, "consumer", { module: "preserve", moduleResolution: "bundler", noEmit: true })
  await compile(project, "consumer", { module: "nodenext", exactOptionalPropertyTypes: true })
  return (name) => run(project, process.execPath, `consumer/${name}.js`).then(JSON.parse)
}

/** Compiles a page's program with only what ES2022 and the DOM declare. Node's types would hide a missing symbol. */
export const compileForPage = (project) => {
  mkdirSync(join(project, "page"))
  const lines = ["", "/browser", "/promise"].map((entry, at) => `export * as entry${at} from "rex-content${entry}"\n`)
  writeFileSync(join(project, "page/main.ts"), lines.join(""))
  return compile(project, "page", {
    module: "nodenext",
    lib: ["es2022", "dom", "dom.iterable"],
    types: [],
    noEmit: true
  })
}

/** Gives a project the packages that the examples use beside this one. `effects` is the folder with Effect's own. */
export const lendPackages = (project, effects) => {
  const types = ["react", "react-dom", "express", "pg"].map((name) => `@types/${name}`)
  for (const name of [...types, "express", "pg", "react", "react-dom", "valibot", "vitest", "zod"]) {
    const target = join(project, "node_modules", name)
    mkdirSync(dirname(target), { recursive: true })
    if (!existsSync(target)) symlinkSync(join(root, "node_modules", name), target, "junction")
  }
  // This has to be a copy, to find the project's own Effect.
  cpSync(join(effects, "@effect/sql-pg"), join(project, "node_modules/@effect/sql-pg"), { recursive: true })
}
