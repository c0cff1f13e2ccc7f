// The programs that a checkout documents, compiled and run in a project that has the package installed.
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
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

/** Their `ts` blocks, each named by its page and line. */
export const examplesOf = (checkout) =>
  pagesOf(checkout).flatMap((page) => {
    const text = readFileSync(join(checkout, page), "utf8")
    return Array.from(
      text.matchAll(/^```(tsx?)( no-run)?\n(.*?)^```$/gms),
      ({ 1: extension, 2: noRun, 3: code, index }) => {
        const line = text.slice(0, index).split("\n").length
        return { name: `${page.replace(/^docs\/|\.md$/g, "")}-${line}`, extension, code, runs: noRun === undefined }
      }
    )
  })

/** Compiles each block in a folder of its own, with the sample site as its content. */
export const compileExamples = (project, checkout) => {
  for (const { code, extension, name } of examplesOf(checkout)) {
    cpSync(join(checkout, "examples/site"), join(project, "examples", name, "content"), { recursive: true })
    writeFileSync(join(project, "examples", name, `main.${extension}`), code)
  }
  return compile(project, "examples", { module: "nodenext", skipLibCheck: true })
}

/** Runs a compiled block, and gives what it printed. */
export const runExample = (project, name) => run(join(project, "examples", name), process.execPath, "main.js")

/** Compiles the consumer programs under bundler and nodenext. Gives a function that runs one, and parses its output. */
export const compileConsumer = async (project, checkout) => {
  cpSync(join(checkout, "test/package/consumer"), join(project, "consumer"), { recursive: true })
  await compile(project, "consumer", { module: "preserve", moduleResolution: "bundler", noEmit: true })
  await compile(project, "consumer", { module: "nodenext", exactOptionalPropertyTypes: true })
  return (name) => run(project, process.execPath, `consumer/${name}.js`).then(JSON.parse)
}
