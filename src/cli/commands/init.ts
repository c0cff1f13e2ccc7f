import { existsSync } from "node:fs"
import { dirname, join, resolve } from "node:path"
import * as Effect from "effect/Effect"
import * as Config from "../../adapters/common/Config.js"
import * as Denial from "../../adapters/filesystem/Denial.js"
import * as Errors from "../../adapters/filesystem/Errors.js"
import * as Permissions from "../../adapters/filesystem/Permissions.js"
import * as Eithers from "../../internal/Eithers.js"
import { ContentConflictError, type ContentError } from "../../model/ContentError.js"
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

const create = (folder: string, text: string): Effect.Effect<void, ContentError> =>
  Errors.attempt(Config.path, () => {
    const path = join(folder, Config.path)
    Permissions.makeFolders(folder, dirname(path))
    try {
      Permissions.createOwn(path, text)
    } catch (thrown) {
      throw Errors.codeOf(thrown) === "EEXIST" ? exists() : thrown
    }
  }).pipe(Effect.mapError(Denial.explain))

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

      if (!dryRun) yield* create(resolve(folder), text)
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
