#!/usr/bin/env node
/**
 * The `rex` binary. A command's code loads only when it is asked for, so that `rex --version` loads next to nothing.
 */
import Module from "node:module"
import { join } from "node:path"
import { commands, overview } from "./CommandList.js"
import * as UserFolders from "./UserFolders.js"

/** Set by the bundler. */
declare const REX_VERSION: string

const argv = process.argv.slice(2)
// `rex --store DIR ls` is as good as `rex ls --store DIR`.
const position = argv.findIndex(
  (word, index) => !word.startsWith("-") && !/^(?:--store|-s|--encoding|--ignore)$/.test(argv[index - 1] ?? "")
)
const [name] = position < 0 ? [] : argv.splice(position, 1)
const [wanted, words] = name === "help" && argv[0] !== undefined ? [argv[0], ["--help"]] : [name, argv]
const entry = commands.find((each) => each.name === wanted)

// A reader such as `head` may leave early, and that is no failure.
process.stdout.on("error", ({ code }: NodeJS.ErrnoException) => {
  if (code !== "EPIPE") console.error(`rex: the output could not be written (${code}). Check where it goes.`)
  process.exit(code === "EPIPE" ? 0 : 1)
})
const quote = (word: string): string => JSON.stringify(word).replace(/\p{Cc}/gu, "?")
const stray = argv.find((word) => !/^(?:--help|-h|--version|-v)$/.test(word))

/** From 22.8 on, Node can keep compiled code. Its default place, the temporary folder, is open to other users. */
const cacheCode = (): void => {
  const { enableCompileCache } = Module as { enableCompileCache?: (folder: string) => unknown }
  try {
    const cache = enableCompileCache && UserFolders.cache()
    if (cache) enableCompileCache(join(cache, "code"))
  } catch {
    // A user with no home folder has no cache.
  }
}

/**
 * A command is over in seconds. In that time the compiler's inlining, which runs on the cores that the command needs, costs
 * more than it saves, and the young heap grows too slowly. Only the V8 of Node 20 is known to gain, and to have these flags.
 */
const tuneEngine = async (): Promise<void> => {
  if (!process.versions.node.startsWith("20.") || !process.versions.v8.startsWith("11.")) return
  const { setFlagsFromString } = await import("node:v8")
  setFlagsFromString("--no-turbo-inlining --semi-space-growth-factor=16")
}

if (entry !== undefined) {
  cacheCode()
  const [{ execute }, { command }] = await Promise.all([import("./Execute.js"), entry.load()])
  // After the imports, since Node's own compiled code is valid only for the flags that it started with.
  if (!entry.isLongLived) await tuneEngine()
  process.exitCode = await execute(entry, command, words)
} else if (wanted !== undefined && wanted !== "help") {
  console.error(`rex: there is no command ${quote(wanted)}. See "rex --help".`)
  process.exitCode = 2
} else if (stray !== undefined) {
  console.error(`rex: ${quote(stray)} needs a command. See "rex --help".`)
  process.exitCode = 2
} else {
  console.log(argv.includes("--version") || argv.includes("-v") ? REX_VERSION : overview)
}
