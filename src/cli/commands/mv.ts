import * as Effect from "effect/Effect"
import * as Buffering from "../../formats/Buffering.js"
import * as File from "../../formats/File.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Bytes from "../../model/Bytes.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Pattern from "../../model/Pattern.js"
import type { RenameResult } from "../../plugins/references/References.js"
import * as FileTransfer from "../../store/FileTransfer.js"
import type { Store } from "../../store/Store.js"
import type { TransactionOperation } from "../../store/StoreOptions.js"
import * as Command from "../Command.js"
import * as Editing from "../Editing.js"
import * as LinkFaults from "../LinkFaults.js"
import * as Output from "../Output.js"
import * as Stores from "../Stores.js"

type Op<A> = Effect.Effect<A, ContentError>

interface Options {
  readonly atomic: boolean
  readonly overwrite: boolean | undefined
  readonly dryRun: boolean | undefined
}

const below = (store: Store, folder: string): Op<ReadonlyArray<string>> =>
  store
    .list(`${Pattern.literal(folder)}/**`)
    .pipe(Effect.map((uris) => uris.filter((uri) => ContentUri.isWithin(uri, ContentUri.format(folder)))))

/** A final slash means "into this folder". As for mv(1), `old/ new/` renames a folder if there is no `new` yet. */
const destination = (store: Store, from: string, target: string): Op<string> =>
  Effect.gen(function* () {
    if (!target.endsWith("/") && target !== ".") return target
    const folder = yield* Eithers.toEffect(ContentUri.parseFolder(target))
    if (from.endsWith("/") && folder !== "" && (yield* below(store, folder)).length === 0) return target
    return `${target}/${ContentUri.basename(yield* Eithers.toEffect(ContentUri.parse(from)))}`
  })

/** The write and the delete that move one file as it is. */
const stepsOf = (store: Store, from: string, to: string, { overwrite }: Options): Op<Array<TransactionOperation>> =>
  Effect.gen(function* () {
    const opened = yield* store.open(from, { noCache: true })
    const { constraints } = store.adapter.description
    const data = yield* Buffering.collect(opened.stream(), constraints.limits)
    const file = File.make(from, Bytes.from(data), opened, opened.attributes, constraints)
    const { attributes, bytes, contentType, sidecar } = yield* FileTransfer.rename(file, from, to, constraints)
    const options = { format: "source", verbatim: true, failIfExists: !overwrite, movedFrom: from, attributes } as const
    return [
      { type: "write", uri: to, content: { data: bytes, contentType, metadata: sidecar }, options },
      { type: "delete", uri: from, options: { ifRevision: opened.revision, movedTo: to } }
    ]
  })

/** Moves an entry or a folder, and changes no file. */
const move = (
  store: Store,
  source: string,
  target: string,
  options: Options
): Op<Omit<RenameResult, "updated" | "remaining">> =>
  Effect.gen(function* () {
    const { atomic, dryRun, overwrite } = options
    const path = yield* Eithers.toEffect(ContentUri.parse(source))
    const [from, to] = [ContentUri.format(path), ContentUri.format(yield* Eithers.toEffect(ContentUri.parse(target)))]
    const inside = (yield* store.exists(from)) ? [] : yield* below(store, path)
    if (inside.length === 0 && !dryRun)
      return { ...(yield* store.move(from, to, { atomic, overwrite })), moved: [{ from, to }] }

    const revision = inside.length === 0 ? (yield* store.open(from)).revision : ""
    if (from === to) return { uri: to, revision, moved: [] }
    if (inside.length > 0 && ContentUri.isWithin(to, from)) {
      return yield* Failure.badArgument(`The folder "${from}" cannot be moved into itself.`)
    }
    const moved = (inside.length === 0 ? [from] : inside).map((uri) => ({ from: uri, to: to + uri.slice(from.length) }))
    for (const each of moved) {
      // An entry that is itself on the move may never be overwritten.
      const mayReplace = overwrite && !ContentUri.isWithin(each.to, from)
      if (!mayReplace && (yield* store.exists(each.to))) return yield* Failure.alreadyExists(each.to)
    }
    if (!dryRun) {
      const steps = yield* Effect.forEach(moved, (each) => stepsOf(store, each.from, each.to, options))
      yield* store.transaction(steps.flat(), { atomic })
    }
    return { uri: to, revision, moved }
  })

/** `rex mv`. */
export const command: Command.Command = Command.make({
  arguments: "<from> <to>",
  flags: {
    "update-links": { help: "Rewrite the links to what moves, and its own relative links" },
    overwrite: { help: "Replace an entry at the target" },
    "dry-run": { help: "Show what would change, and change nothing" },
    "no-atomic": { help: "Go ahead on a store that cannot rule out losing a concurrent edit, such as S3" },
    ...Editing.flags
  },
  examples: [
    "rex mv drafts/hello.md posts/",
    "rex mv guide.md docs/start.md --update-links",
    "rex mv guides docs/guides --update-links --dry-run"
  ],
  run: ([from = "", target = ""], flags) =>
    Effect.gen(function* () {
      const { overwrite, "dry-run": dryRun } = flags
      const atomic = !flags["no-atomic"]
      if (overwrite && flags["update-links"]) {
        return yield* Failure.badArgument("--update-links does not overwrite. Delete the target first.")
      }
      const store = yield* dryRun ? Stores.open(flags) : Editing.open(flags)
      const to = yield* destination(store, from, target)
      const done: Partial<RenameResult> & Pick<RenameResult, "uri" | "moved"> = flags["update-links"]
        ? yield* LinkFaults.reading((yield* LinkFaults.open(store)).rename(from, to, { atomic, dryRun }))
        : yield* move(store, from, to, { atomic, dryRun, overwrite })
      const { moved, remaining = [], updated = [] } = done
      const [moves, updates] = dryRun ? ["Would move", "Would update"] : ["Moved", "Updated"]
      const warning = `${Output.count(remaining.length, "line")} ${dryRun ? "would still spell" : remaining.length === 1 ? "still spells" : "still spell"} the old path:`
      yield* Output.result(flags, done, () => [
        ...(moved.length === 0 ? [`${done.uri} stays where it is`] : []),
        ...moved.map((each) => `${moves} ${each.from} to ${each.to}`),
        ...updated.map((uri) => `${updates} ${uri}`),
        ...(remaining.length > 0 ? [warning] : []),
        ...remaining.map(({ line, text, uri }) => `  ${Output.oneLine(`${Output.place(uri, line)}: ${text}`)}`)
      ])
    })
})
