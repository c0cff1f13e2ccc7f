/**
 * A move that keeps every link meaning what it meant. Each file is read afresh, spliced where a target has to change, read
 * back to confirm the links, and written on condition that nobody has changed it since.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Buffering from "../../formats/Buffering.js"
import * as File from "../../formats/File.js"
import type { Site } from "../../formats/links/Generator.js"
import * as Text from "../../formats/Text.js"
import * as OptimisticRetry from "../../internal/OptimisticRetry.js"
import * as TimeSlice from "../../internal/TimeSlice.js"
import * as Bytes from "../../model/Bytes.js"
import type { ContentMetadata, Receipt } from "../../model/Content.js"
import { annotate, type ContentError, isNotFoundError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import type { Host } from "../../registry/Host.js"
import * as FileTransfer from "../../store/FileTransfer.js"
import type { Opened, Operations } from "../../store/Store.js"
import type { TransactionOperation } from "../../store/StoreOptions.js"
import type { Graph } from "./Graph.js"
import * as LinkFormat from "./LinkFormat.js"
import * as Mentions from "./Mentions.js"
import type { Renamed, RenameOptions } from "./References.js"
import * as Sites from "./Sites.js"
import * as Targets from "./Targets.js"

type Op<A> = Effect.Effect<A, ContentError>
type Write = Extract<TransactionOperation, { type: "write" }>

/** The paths of one space before and after the move. */
interface Move {
  readonly from: string
  readonly to: string
  readonly before: Site
  readonly after: Site
}

const moveIn = (before: Site, from: string, to: string, metadata: ContentMetadata): Move => {
  const come = Sites.make()
  come.add(to, metadata)
  return { from, to, before, after: Sites.changed(before, (path) => path === from, come) }
}

const unwritable = (page: Mentions.Page, { to }: Move): ContentError =>
  Failure.badArgument(`The links in "${page.path}" cannot be written so as to fit "${to}". Choose a plainer name.`)

/** The page as it has to be after the move, or `undefined` if its links can stay. */
const relink = (page: Mentions.Page, move: Move): Either.Either<Mentions.Page | undefined, ContentError> => {
  const moved = (path: string): string => (path === move.from ? move.to : path)
  const path = moved(page.path)
  const mentions = Mentions.of(page)
  const targets = new Map<Mentions.Mention, string>()
  const meant = mentions.map((mention) => {
    const was = Targets.resolve(mention, page.path, move.before)
    if (was === undefined) return undefined
    // A broken link goes on naming the same file. One with no extension may be a site generator's business.
    const isBrokenRelative = path !== page.path && was.root === undefined && ContentUri.extension(was.path) !== ""
    if (!was.exists && !isBrokenRelative) return undefined
    const wanted = moved(was.path)
    const leads = (pointer: Targets.Pointer): boolean => {
      const now = Targets.resolve(pointer, path, move.after)
      return now?.path === wanted || (!was.exists && now?.path === move.to)
    }
    const target = leads(mention)
      ? undefined
      : LinkFormat.alternatives(
          mention,
          was,
          { source: page.path, target: was.path },
          { source: path, target: wanted },
          move.after
        ).find((each) => leads({ ...mention, target: each }))
    if (target !== undefined) targets.set(mention, target)
    return leads
  })
  const next = Mentions.rewrite(page, targets)
  const found = targets.size === 0 ? mentions : Mentions.of(next)
  const isSound = found.length === meant.length && found.every((mention, index) => meant[index]?.(mention) ?? true)
  return isSound ? Either.right(targets.size === 0 ? undefined : next) : Either.left(unwritable(page, move))
}

/** Renames an entry. The graph must be up to date, and names the files to look in. */
export const rename = (
  host: Host,
  caller: Operations,
  graph: Graph,
  from: string,
  to: string,
  { atomic }: RenameOptions
): Op<OptimisticRetry.Outcome<Renamed>> =>
  Effect.gen(function* () {
    const [source, target] = [host.split(from), host.split(to)]
    if (source.space !== target.space) {
      return yield* Failure.badArgument(`Links cannot follow "${from}" into another store. Use move().`)
    }
    const own = yield* caller.open(from, { noCache: true })
    const move = moveIn(graph.site(source.space), source.path, target.path, own.metadata)

    /** The write of an entry under its name after the move. Without `always`, only if its links change. */
    const edit = (name: string, opened: Opened, always: boolean): Op<Write | undefined> =>
      Effect.gen(function* () {
        const { attributes, contentType, metadata, revision } = opened
        const [{ path, store }] = yield* host.places(name)
        const given = store.adapter.description.constraints
        const constraints = { ...given, encoding: attributes?.encoding ?? given.encoding }
        const isDocument = File.hasFrontmatter(path, contentType)
        const bytes = Buffering.collect(opened.stream(), constraints.limits)
        const decoded =
          isDocument || ContentType.isMarkdown(contentType)
            ? yield* Text.decode(yield* bytes, constraints.encoding)
            : undefined
        const page = { path, contentType, metadata, text: decoded?.text }
        const next = yield* relink(page, move)
        if (next === undefined && !always) return undefined
        const data = next && decoded ? yield* Mentions.toBytes(next, page, decoded.form, constraints) : yield* bytes
        const edited = File.make(path, Bytes.from(data), { contentType, metadata: (next ?? page).metadata }, attributes)
        const file = name === from ? yield* FileTransfer.rename(edited, path, target.path, constraints) : edited
        const place =
          name === from
            ? { failIfExists: true, movedFrom: from, attributes: file.attributes }
            : { ifRevision: revision }
        return {
          type: "write",
          uri: name === from ? to : name,
          content: { data: file.bytes, contentType, metadata: file.sidecar },
          options: { format: "source", verbatim: true, ...place }
        } as const
      }).pipe(Effect.mapError((error) => annotate(error, { uri: name })))

    if (from === to) return OptimisticRetry.done({ uri: to, revision: own.revision, updated: [] })
    if (yield* caller.exists(to)) return yield* Failure.alreadyExists(to)
    // The new name may also capture links that meant something else.
    const suspects = Array.from(new Set([...graph.suspects(from), ...graph.suspects(to)])).filter(
      (name) => name !== from
    )
    const others: Array<Write> = []
    const slice = TimeSlice.make()
    for (const name of yield* Effect.filter(suspects.sort(ContentUri.compare), (each) =>
      caller.checkPermission(each, "read")
    )) {
      const opened = yield* Effect.catchIf(caller.open(name, { noCache: true }), isNotFoundError, () =>
        Effect.succeed(undefined)
      )
      const write = opened && (yield* edit(name, opened, false))
      if (write !== undefined) others.push(write)
      yield* slice.yieldIfSpent
    }
    const write = yield* edit(from, own, others.length > 0)
    if (write === undefined) {
      const moved = caller.move(from, to, { atomic })
      return OptimisticRetry.done({ ...(yield* moved), updated: [] })
    }
    // In this order, no link is ever broken, even if the steps are applied one by one.
    const remove = { type: "delete", uri: from, options: { ifRevision: own.revision, movedTo: to } } as const
    const committed = Effect.map(caller.transaction([write, ...others, remove], { atomic }), ([receipt]) => ({
      ...(receipt as Receipt),
      updated: others.map(({ uri }) => uri)
    }))
    // Steps that went one by one may be half done. Only a transaction that failed whole can be planned again.
    const stores = yield* Effect.forEach([from, to, ...suspects], (name) =>
      Effect.map(host.places(name), ([{ store }]) => store.adapter)
    )
    const isWhole =
      atomic !== false || (new Set(stores).size === 1 && stores[0]?.description.capabilities.transactions === true)
    return yield* OptimisticRetry.attempt(committed, ({ reason }) => isWhole && reason === "stale")
  })
