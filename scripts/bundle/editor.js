// Bundles the application that `rex serve --ui` serves, with React, and its service worker.
import { createHash } from "node:crypto"
import { copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { basename } from "node:path"
import { build } from "esbuild"
import { writeNotices } from "../notices.js"

const source = "src/editor"
const outdir = "dist/editor"
const common = { outdir, bundle: true, minify: true, target: "es2022", logLevel: "warning" }
const urlOf = (path) => `.rex/editor/${basename(path)}`

rmSync(outdir, { recursive: true, force: true })
const { metafile } = await build({
  ...common,
  entryPoints: [`${source}/main.tsx`, `${source}/editor.css`],
  entryNames: "[name]-[hash]",
  format: "esm",
  splitting: true,
  metafile: true,
  alias: { "rex-content/promise": "./src/promise.browser.ts", "rex-content/react": "./src/react.ts" },
  define: { "process.env.NODE_ENV": '"production"' }
})

const outputOf = (entry) => Object.keys(metafile.outputs).find((path) => metafile.outputs[path].entryPoint === entry)
const main = outputOf(`${source}/main.tsx`)
const eager = metafile.outputs[main].imports.filter(({ kind }) => kind === "import-statement")
const tags = [
  `<link rel="stylesheet" href="${urlOf(outputOf(`${source}/editor.css`))}">`,
  `<script type="module" src="${urlOf(main)}"></script>`,
  ...eager.map(({ path }) => `<link rel="modulepreload" href="${urlOf(path)}">`)
]
const page = readFileSync(`${source}/index.html`, "utf8").replace("<!-- bundle -->", tags.join(""))
writeFileSync(`${outdir}/index.html`, page)
copyFileSync(`${source}/icon.svg`, `${outdir}/icon.svg`)

const files = readdirSync(outdir).map(urlOf)
const version = createHash("sha256").update(page).update(files.join()).digest("hex").slice(0, 16)
await build({
  ...common,
  entryPoints: [`${source}/worker.ts`],
  define: { EDITOR_BUILD: JSON.stringify({ files, version }) }
})
writeNotices(metafile, `${outdir}/NOTICES.txt`)
