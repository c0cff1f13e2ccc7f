// Checks the architecture: imports point down the layers, no files import each other in a circle, Effect is imported
// by module, only dependencies are imported, and the entry points that run anywhere reach nothing from Node.
import { existsSync, readdirSync, readFileSync } from "node:fs"
import { posix } from "node:path"

const root = process.argv[2] ?? "src"
// From the bottom up. The folders of one layer may import each other.
const layers = [
  ["effect"],
  ["model", "internal"],
  ...["formats", "adapters", "middleware", "store", "registry", "plugins", "markdown", "platform"].map((folder) => [
    folder
  ]),
  ["promise"],
  ["server", "service-worker", "react", "astro"],
  ["cli", "editor", "testing"]
]
const portable = ["index.ts", "browser.ts", "markdown.ts", "promise.browser.ts", "promise.edge.ts", "react.ts", "s3.ts"]

const files = readdirSync(root, { recursive: true })
  .map((file) => file.replaceAll("\\", "/"))
  .filter((file) => /\.tsx?$/.test(file))
const specifiers = (file) =>
  Array.from(
    readFileSync(`${root}/${file}`, "utf8").matchAll(
      /^(?:(?:import|export|\})[^"\n]*? from|import) "([^"]+)"$|\bimport\("([^"]+)"\)/gm
    ),
    (match) => match[1] ?? match[2]
  )
const resolve = (file, specifier) => {
  const stem = posix.join(posix.dirname(file), specifier).replace(/\.js$/, "")
  return [`${stem}.ts`, `${stem}.tsx`].find((candidate) => existsSync(`${root}/${candidate}`))
}
const imports = new Map(files.map((file) => [file, specifiers(file)]))
const local = (file) =>
  imports.get(file).flatMap((specifier) => (specifier.startsWith(".") && resolve(file, specifier)) || [])
const layerOf = (file) =>
  file.includes("/") ? layers.findIndex((layer) => layer.includes(file.split("/")[0])) : layers.length

const { dependencies, name, peerDependencies } = JSON.parse(readFileSync("package.json", "utf8"))
const shipped = { ...dependencies, ...peerDependencies, [name]: true }
const isShipped = (specifier) => {
  const [used] = /^(?:@[^/]+\/)?[^/]+/.exec(specifier)
  return /^(?:\.|node:)/.test(specifier) || used in shipped || `@types/${used}` in shipped
}

const faults = []
for (const file of files) {
  if (layerOf(file) < 0) faults.push(`${file} is in no layer`)
  for (const target of local(file)) if (layerOf(target) > layerOf(file)) faults.push(`${file} imports up: ${target}`)
  for (const specifier of imports.get(file)) {
    if (/^(?:effect|@effect\/[\w-]+)$/.test(specifier)) faults.push(`${file} imports the barrel ${specifier}`)
    if (!/^(?:cli|editor)\//.test(file) && !isShipped(specifier))
      faults.push(`${file} needs a dependency: ${specifier}`)
  }
}

const done = new Set()
const visit = (file, trail) => {
  if (trail.includes(file)) faults.push(`circle: ${[...trail.slice(trail.indexOf(file)), file].join(" -> ")}`)
  else if (!done.has(file)) {
    for (const target of local(file)) visit(target, [...trail, file])
    done.add(file)
  }
}
for (const file of files) visit(file, [])

for (const entry of portable.filter((file) => imports.has(file))) {
  const reached = new Set([entry])
  for (const file of reached) {
    for (const target of local(file)) reached.add(target)
    const fromNode = imports.get(file).find((specifier) => /^node:|^@effect\/platform-node/.test(specifier))
    if (fromNode !== undefined) faults.push(`${entry} reaches ${fromNode} through ${file}`)
  }
}

console.log(faults.length > 0 ? faults.join("\n") : `The imports of ${files.length} files are in order.`)
process.exitCode = faults.length > 0 ? 1 : 0
