// Turns a module that is written for Effect 3 into one for Effect 4. The type checker then judges the result.
import { existsSync } from "node:fs"
import { dirname, join, relative } from "node:path"

/** Modules that need no twin in src/, since all that the source uses of them means the same. */
const modules = {
  ...Object.fromEntries(
    ["Data", "FiberMap", "FiberSet", "Function", "Hash", "ManagedRuntime", "RcRef", "Redacted", "Tracer"].map(
      (name) => [`effect/${name}`, `effect/${name}`]
    )
  ),
  ...Object.fromEntries(
    ["HttpBody", "HttpClient", "HttpClientError", "HttpClientResponse", "HttpServerRequest", "HttpServerResponse"].map(
      (name) => [`@effect/platform/${name}`, `effect/http/${name}`]
    )
  ),
  "effect/ConfigError": "effect/Config",
  "effect/FastCheck": "fast-check",
  "@effect/platform/Error": "effect/PlatformError",
  "@effect/platform/FileSystem": "effect/FileSystem",
  "@effect/platform/KeyValueStore": "effect/persistence/KeyValueStore",
  "@effect/platform/Path": "effect/Path",
  "@effect/platform/FetchHttpClient": "effect/http/FetchHttpClient",
  "@effect/platform-browser/BrowserHttpClient": "@effect/platform-browser/BrowserHttpClient",
  "@effect/platform-browser/BrowserKeyValueStore": "@effect/platform-browser/BrowserKeyValueStore",
  "@effect/platform-node/NodeFileSystem": "@effect/platform-node/NodeFileSystem",
  "@effect/platform-node/NodeHttpServer": "@effect/platform-node/NodeHttpServer",
  "@effect/platform-node/NodePath": "@effect/platform-node/NodePath",
  "@effect/sql-pg/PgClient": "@effect/sql-pg/PgClient"
}

/** Fields and methods of Effect's values, and types in its namespaces, which no module can rename. */
const members = [
  [/(?<!\bEither|\.\.)\.left\b/g, ".failure"],
  [/(?<!\bEither|\.\.)\.right\b/g, ".success"],
  [/(?<=_tag [!=]== )"Left"/g, '"Failure"'],
  [/(?<=_tag [!=]== )"Right"/g, '"Success"'],
  [/\.unsafeCurrentTime(Millis|Nanos)\b/g, ".currentTime$1Unsafe"],
  [/\.unsafeOpen\b/g, ".openUnsafe"],
  [/\.unsafeClose\b/g, ".closeUnsafe"],
  [/\.unsafePoll\b/g, ".pollUnsafe"],
  [/\.unsafeInterruptAsFork\b/g, ".interruptUnsafe"],
  [/\.currentContext\b/g, ".context"],
  [/\["Type"\]/g, '["Service"]'],
  [/\b(Config|Effect|Layer|Schema|Stream)\.\1\.(?=[A-Z])/g, "$1."]
]

/** The specifier that stands for one of Effect 3's in a file. The first folder of `twins` that has the module wins. */
const specifier = (given, file, twins) => {
  const name = given === "effect" ? "index" : given.split("/").at(-1)
  const folder = twins.find((each) => existsSync(join(each, `${name}.ts`)))
  if (folder !== undefined) return `./${relative(dirname(file), join(folder, `${name}.js`)).replaceAll("\\", "/")}`
  if (Object.hasOwn(modules, given)) return modules[given]
  throw new Error(`${file} imports "${given}", which has no twin for Effect 4. Add effect4/src/${name}.ts.`)
}

/** The text of a module, as it must be at the path `file`. Throws on an Effect module that is not covered. */
export const translate = (text, file, twins) =>
  members.reduce(
    (result, [pattern, replacement]) => result.replace(pattern, replacement),
    text.replace(/(?<=\bfrom "|\bimport\(")(?:effect|@effect\/[\w-]+)(?:\/\w+)?(?=")/g, (given) =>
      specifier(given, file, twins)
    )
  )
