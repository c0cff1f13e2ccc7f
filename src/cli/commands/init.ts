import { existsSync, mkdirSync, openSync, rmSync, statSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import * as Effect from "effect/Effect"
import * as Config from "../../adapters/common/Config.js"
import * as Disk from "../../adapters/filesystem/Disk.js"
import * as Eithers from "../../internal/Eithers.js"
import { ContentAccessError, ContentConflictError, type ContentError, messageOf } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as Command from "../Command.js"
import * as Output from "../Output.js"
import * as Stores from "../Stores.js"
import * as Survey from "../Survey.js"

const exists = (): ContentError =>
  new ContentConflictError({
    uri: Config.path,
    reason: "exists",
    message: `${Config.path} is there already, and stays as it is. Edit it, or see with --dry-run what would be chosen now.`
  })

const create = (path: string, text: string): Effect.Effect<void, ContentError> =>
  Effect.try({
    try: () => {
      // Whoever may write in the folder must be able to go on, also if root runs this.
      const like = statSync(dirname(dirname(path)))
      if (mkdirSync(dirname(path), { recursive: true }) !== undefined && process.platform !== "win32") {
        Disk.using(openSync(dirname(path), "r"), (descriptor) => Disk.inherit(descriptor, like))
      }
      Disk.using(openSync(path, "wx"), (descriptor) => {
        Disk.inherit(descriptor, { uid: like.uid, gid: like.gid, mode: like.mode & 0o664 })
        writeFileSync(descriptor, text)
      })
    },
    catch: (cause) => {
      if ((cause as NodeJS.ErrnoException).code === "EEXIST" && existsSync(path)) return exists()
      // Half a config would keep the folder from opening.
      if ((cause as NodeJS.ErrnoException).syscall === "write") rmSync(path, { force: true })
      return new ContentAccessError({ cause, message: `${Config.path} cannot be written: ${messageOf(cause)}.` })
    }
  })

/** `rex init`. */
export const command: Command.Command = Command.make({
  arguments: "",
  flags: {
    schemas: { help: "Also add collections, each with a schema that its entries pass" },
    "dry-run": { help: "Print the config, and write nothing" }
  },
  examples: ["rex init", "rex init --schemas --ignore 'drafts/**'", "rex init --schemas --dry-run"],
  run: (_, flags) =>
    Effect.gen(function* () {
      const folder = Stores.folderOf(flags)
      if (folder === undefined)
        return yield* Failure.badArgument("A config belongs to a folder. Run this where the files are.")
      const path = join(folder, Config.path)
      const dryRun = flags["dry-run"] === true
      if (!dryRun && existsSync(path)) return yield* exists()
      yield* Stores.open(flags)

      const ignore = [...new Set([...Survey.ignored(folder), ...(flags.ignore ?? [])])]
      const links = Survey.links(folder)
      const choices = yield* Output.during(
        "Looking…",
        Survey.formats(yield* Stores.open(flags, { settings: { ignore, formats: {} } }))
      )
      const formats = Object.fromEntries(choices.map(({ format, glob }) => [glob, format]))
      const store = yield* Stores.open(flags, { settings: { ignore, formats } })
      const { entries, errors } = yield* Output.during("Reading…", store.query())
      const groups = flags.schemas ? Survey.collections(store, entries) : []
      const collections = Object.fromEntries(groups.map(({ name, pattern, schema }) => [name, { pattern, schema }]))
      const config: Config.Settings = {
        rex: Config.version,
        formats,
        ignore,
        links,
        ...(flags.schemas && { collections })
      }
      const text = `${JSON.stringify(config, null, 2)}\n`
      yield* Eithers.toEffect(Config.parse(text))

      if (!dryRun) yield* create(path, text)
      if (flags.json) return yield* Output.json({ path: Config.path, config, errors, dryRun })
      const rows = [
        ...choices.map(({ files, format, glob }) => [`format ${format}`, glob, Output.count(files, "file")]),
        ...ignore.map((glob) => ["ignore", glob]),
        ["links", links],
        ...groups.map(({ entries, name, pattern }) => [
          `collection ${name}`,
          pattern,
          Output.count(entries, "entry", "entries")
        ])
      ]
      yield* dryRun
        ? Output.json(config)
        : Output.print([
            ...Output.table(["setting", "value", "for"], rows),
            `Wrote ${Config.path}, which is fit to commit.`
          ])
      if (errors.length > 0) {
        Output.note(
          `hint: ${Output.count(errors.length, "file is", "files are")} malformed, such as ${errors[0]?.uri}. "rex check" lists them.`
        )
      }
    })
})
