/**
 * The commands of `rex`.
 */
import type { Command } from "./Command.js"

/** A command that has not been loaded. */
export interface Entry {
  readonly name: string
  readonly summary: string
  /** Whether it runs until it is stopped. */
  readonly isLongLived?: true
  readonly load: () => Promise<{ readonly command: Command }>
}

/** Every command, in the order of the help. */
export const commands: ReadonlyArray<Entry> = [
  { name: "init", summary: "Write a config that fits the folder", load: () => import("./commands/init.js") },
  { name: "ls", summary: "List entries", load: () => import("./commands/ls.js") },
  { name: "cat", summary: "Print an entry as a file", load: () => import("./commands/cat.js") },
  { name: "query", summary: "Find entries by their metadata", load: () => import("./commands/query.js") },
  {
    name: "fields",
    summary: "List the fields in use, or one field's values",
    load: () => import("./commands/fields.js")
  },
  {
    name: "set",
    summary: "Change fields, and leave the rest of the file as it is",
    load: () => import("./commands/set.js")
  },
  { name: "edit", summary: "Change fields in many entries at once", load: () => import("./commands/edit.js") },
  {
    name: "put",
    summary: "Write an entry from a file or from standard input",
    load: () => import("./commands/put.js")
  },
  { name: "rm", summary: "Delete entries", load: () => import("./commands/rm.js") },
  {
    name: "links",
    summary: "Show the links from and to an entry, broken links, or orphans",
    load: () => import("./commands/links.js")
  },
  { name: "mv", summary: "Move an entry or a folder, and its links with it", load: () => import("./commands/mv.js") },
  {
    name: "check",
    summary: "Find malformed files, schema faults and broken links",
    load: () => import("./commands/check.js")
  },
  {
    name: "watch",
    summary: "Print changes as they happen",
    isLongLived: true,
    load: () => import("./commands/watch.js")
  },
  { name: "search", summary: "Search the text", load: () => import("./commands/search.js") },
  {
    name: "history",
    summary: "List, compare and restore an entry's versions",
    load: () => import("./commands/history.js")
  },
  { name: "log", summary: "List the changes that commands have made", load: () => import("./commands/log.js") },
  { name: "undo", summary: "Take a command's change back", load: () => import("./commands/undo.js") },
  { name: "sync", summary: "Copy entries from one store to another", load: () => import("./commands/sync.js") },
  { name: "serve", summary: "Serve a store over HTTP", isLongLived: true, load: () => import("./commands/serve.js") }
]

/** What `rex --help` prints. */
export const overview: string = `Query and safely edit a folder of content, or a store on a server.

Usage: rex <command> [arguments] [--store FOLDER|URL] [--json]

Commands:
${commands.map(({ name, summary }) => `  ${name.padEnd(9)}${summary}`).join("\n")}

Examples:
  rex query 'posts/**' --where draft=true --sort date --desc
  rex set posts/hello.md draft=false
  rex edit --where draft=true --add tags=todo --dry-run
  rex check --schema post.schema.json --links

"rex <command> --help" shows a command's options, and "rex --version" the version.`
