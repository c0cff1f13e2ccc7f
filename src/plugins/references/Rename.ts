/**
 * A move that keeps every link meaning what it meant. Each file is read afresh, spliced where a target has to change, read
 * back to confirm the links, and written on condition that nobody has changed it since.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { isUndecodable } from "../../adapters/common/Derive.js"
import * as Buffering from "../../formats/Buffering.js"
import * as File from "../../formats/File.js"
import * as Text from "../../formats/Text.js"
import * as Eithers from "../../internal/Eithers.js"
import * as OptimisticRetry from "../../internal/OptimisticRetry.js"
import * as TimeSlice from "../../internal/TimeSlice.js"
import * as Bytes from "../../model/Bytes.js"
import type { Receipt } from "../../model/Content.js"
import { annotate, type ContentError, isNotFoundError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import type { Host } from "../../registry/Host.js"
import * as FileTransfer from "../../store/FileTransfer.js"
import type { Opened, Operations } from "../../store/Store.js"
import type { TransactionOperation } from "../../store/StoreOptions.js"
import type { Grep } from "../common/BulkReads.js"
import * as LiveIndex from "../common/LiveIndex.js"
import type { Asking, Graph } from "./Graph.js"
import * as Mentions from "./Mentions.js"
import * as Move from "./Move.js"
import * as OldNames from "./OldNames.js"
import * as Pages from "./Pages.js"
import type { Remaining, RenameOptions, RenameResult } from "./References.js"
import * as Sites from "./Sites.js"
import * as Targets from "./Targets.js"

type Op<A> = Effect.Effect<A, ContentError>

/** What a rename works with. The graph must be up to date, and names the files to look in. */
export interface Context {
  readonly host: Host
  readonly caller: Operations
  readonly graph: Graph
  readonly grep: Grep
  /** The entries with a link that asks for one of the keys, in order. It has them parsed if need be. */
  readonly suspects: (asking: Asking) => Op<ReadonlyArray<string>>
}

/** An entry as it is to be. */
interface Edit {
  readonly name: string
  /** Its name after the move. */
  readonly uri: string
  readonly page: Mentions.Page
  readonly isRelinked: boolean
  readonly write: Op<TransactionOperation>
}

const edit = (host: Host, move: Move.Move, name: string, opened: Opened, concerns: Move.Concerns): Op<Edit> =>
  Effect.gen(function* () {
    const { attributes, contentType, metadata, revision } = opened
    const [{ path, store }] = yield* host.places(name)
    const given = store.adapter.description.constraints
    const constraints = { ...given, encoding: attributes?.encoding ?? given.encoding }
    const bytes = yield* Effect.cached(Buffering.collect(opened.stream(), constraints.limits))
    const read = Mentions.hasLinks(path, contentType, constraints)
      ? Text.decode(yield* bytes, constraints.encoding)
      : undefined
    // Markdown that is not text cannot move, since its links could not follow. Other files move as they are.
    if (read !== undefined && ContentType.isMarkdown(contentType)) yield* Eithers.toEffect(read)
    const decoded = read && Either.getOrUndefined(read)
    const page = { path, contentType, metadata, formats: constraints.formats, text: decoded?.text }
    const next = yield* Eithers.toEffect(Move.relink(page, move, concerns))
    const data =
      next && decoded && (yield* Eithers.toEffect(Mentions.toBytes(next, page, decoded.form, constraints, attributes)))
    const text = data && (yield* Eithers.toEffect(Text.decode(data, constraints.encoding))).text
    const after = { ...(next ?? page), path: move.moved(path), text: text ?? page.text }
    const uri = after.path === path ? name : host.join({ space: host.split(name).space, path: after.path })
    const write = Effect.gen(function* () {
      const edited = File.make(path, data ?? Bytes.from(yield* bytes), after, attributes, constraints)
      const file = yield* FileTransfer.rename(edited, path, after.path, constraints)
      // A link may also be in a field that lies beside a file which holds its own.
      const isBeside = next !== undefined && file.attributes?.sidecar !== undefined
      const place =
        uri === name ? { ifRevision: revision } : { failIfExists: true, movedFrom: name, attributes: file.attributes }
      return {
        type: "write",
        uri,
        content: {
          data: file.bytes,
          contentType: file.contentType,
          metadata: isBeside ? after.metadata : file.sidecar
        },
        options: { format: "source", verbatim: true, ...place }
      } as const
    }).pipe(Effect.mapError((error) => annotate(error, { uri: name })))
    return { name, uri, page: after, isRelinked: next !== undefined, write }
  }).pipe(Effect.mapError((error) => annotate(error, { uri: name })))

/** The entry with this name, or else the entries below it. */
const openAll = ({ caller, graph, host }: Context, from: string): Op<ReadonlyMap<string, Opened>> => {
  const { path, space } = host.split(from)
  const isBelow = (name: string): boolean =>
    host.split(name).space === space && ContentUri.isWithin(host.split(name).path, path)
  const below = graph.has(from) ? [] : graph.names().filter(isBelow).sort(ContentUri.compare)
  const open = (name: string) => Effect.map(caller.open(name, { noCache: true }), (opened) => [name, opened] as const)
  return Effect.map(Effect.forEach(below.length > 0 ? below : [from], open, { concurrency: 8 }), (all) => new Map(all))
}

/** The other entries whose links the move changes, each with the test for the links that it may change. */
const affected = (
  { graph, host, suspects }: Context,
  move: Move.Move,
  space: string,
  paths: ReadonlyArray<string>
): Op<ReadonlyArray<readonly [string, Move.Concerns]>> => {
  // A new name may also capture links that meant something else.
  const keys = paths.flatMap((path) => [
    ...Sites.keysOf(path, move.before),
    ...Sites.keysOf(move.moved(path), move.after),
    ...(move.isFolder ? path.split("/").map(Sites.keyOf) : [])
  ])
  const isChanged = (link: Targets.Pointer, source: string): boolean => {
    const [was, now] = [move.before, move.after].map((site) => Targets.resolve(link, source, site))
    return was?.exists === true && (was.path !== now?.path || move.moved(was.path) !== was.path)
  }
  const asking = { space, keys: Array.from(new Set(keys)) }
  const mayAsk = graph.mayAsk(asking)
  return Effect.map(suspects(asking), (names) =>
    names.flatMap((name) => {
      const [{ path }, concerns] = [host.split(name), mayAsk(name)]
      const isAffected =
        move.moved(path) === path && graph.links(name).some((link) => concerns(link) && isChanged(link, path))
      return isAffected ? [[name, concerns] as const] : []
    })
  )
}

/** What will still spell the old path, in the entries that the caller may see. */
const remainingAfter = (
  { caller, graph, grep, host }: Context,
  move: Move.Move,
  space: string,
  edits: ReadonlyArray<Edit>
): Op<Array<Remaining>> =>
  Effect.gen(function* () {
    const search = OldNames.search(move)
    const planned = new Map(edits.map((each) => [each.name, each]))
    const texts = graph.texts(search.mayFind).filter((name) => host.split(name).space === space)
    const names = yield* grep(texts, search.maySpell)
    const slice = TimeSlice.make()
    const inEntry = (name: string): Op<ReadonlyArray<Remaining>> =>
      Effect.gen(function* () {
        if (!(yield* LiveIndex.isVisible(caller, name))) return []
        const { page: known, uri = name } = planned.get(name) ?? {}
        const page = known?.text === undefined ? yield* Pages.loadAny(host, caller, name) : known
        yield* slice.yieldIfSpent
        return search.find({ ...page, path: host.split(uri).path }).map((found) => ({ uri, ...found }))
      }).pipe(
        Effect.catchIf(
          (error) => isNotFoundError(error) || isUndecodable(error) || error._tag === "ContentAccessError",
          () => Effect.succeed([])
        )
      )
    const found = yield* Effect.forEach(names, inEntry, { concurrency: 16 })
    return found.flat().sort((self, that) => ContentUri.compare(self.uri, that.uri))
  })

/** Renames an entry or a folder. */
export const rename = (
  context: Context,
  from: string,
  to: string,
  { atomic, dryRun }: RenameOptions
): Op<OptimisticRetry.Outcome<RenameResult>> =>
  Effect.gen(function* () {
    const { caller, graph, host } = context
    const [source, target] = [host.split(from), host.split(to)]
    const { space } = source
    if (space !== target.space) {
      return yield* Failure.badArgument(`Links cannot follow "${from}" into another store. Use move().`)
    }
    const own = yield* openAll(context, from)
    const revision = own.get(from)?.revision ?? ""
    if (from === to) return OptimisticRetry.done({ uri: to, revision, moved: [], updated: [], remaining: [] })
    const entries = new Map(Array.from(own, ([name, { metadata }]) => [host.split(name).path, metadata]))
    const move = Move.make(graph.site(space), source.path, target.path, entries)
    if (move.isFolder && ContentUri.isWithin(target.path, source.path)) {
      return yield* Failure.badArgument(`The folder "${from}" cannot be moved into itself.`)
    }
    for (const path of new Set([source.path, ...entries.keys()])) {
      const name = host.join({ space, path: move.moved(path) })
      if (yield* caller.exists(name)) return yield* Failure.alreadyExists(name)
    }

    const slice = TimeSlice.make()
    const plan = (name: string, opened: Opened, concerns: Move.Concerns): Op<Edit> =>
      Effect.zipLeft(edit(host, move, name, opened, concerns), slice.yieldIfSpent)
    const linking: Array<Edit> = []
    for (const [name, concerns] of yield* affected(context, move, space, Array.from(entries.keys()))) {
      if (!(yield* caller.checkPermission(name, "read"))) continue
      const opened = yield* Effect.catchIf(caller.open(name, { noCache: true }), isNotFoundError, () =>
        Effect.succeed(undefined)
      )
      if (opened !== undefined) linking.push(yield* plan(name, opened, concerns))
    }
    const moving = yield* Effect.forEach(own, ([name, opened]) => plan(name, opened, () => true))
    const others = linking.filter(({ isRelinked }) => isRelinked)
    const result = {
      uri: to,
      revision,
      moved: moving.map(({ name, uri }) => ({ from: name, to: uri })),
      updated: others.map(({ uri }) => uri),
      remaining: yield* remainingAfter(context, move, space, [...moving, ...linking])
    }
    if (dryRun) return OptimisticRetry.done(result)
    if (!move.isFolder && others.length === 0 && !moving.some(({ isRelinked }) => isRelinked)) {
      return OptimisticRetry.done({ ...result, ...(yield* caller.move(from, to, { atomic })) })
    }

    // In this order, no link is ever broken, even if the steps are applied one by one.
    const steps: Array<TransactionOperation> = yield* Effect.forEach([...moving, ...others], ({ write }) => write)
    for (const { name, uri } of moving) {
      steps.push({ type: "delete", uri: name, options: { ifRevision: own.get(name)?.revision, movedTo: uri } })
    }
    const committed = Effect.map(caller.transaction(steps, { atomic }), ([receipt]) =>
      move.isFolder ? result : { ...result, ...(receipt as Receipt) }
    )
    // Steps that went one by one may be half done. Only a transaction that failed whole can be planned again.
    const stores = yield* Effect.forEach(steps, ({ uri }) =>
      Effect.map(host.places(uri), ([{ store }]) => store.adapter)
    )
    const isWhole =
      atomic !== false || (new Set(stores).size === 1 && stores[0]?.description.capabilities.transactions === true)
    return yield* OptimisticRetry.attempt(committed, ({ reason }) => isWhole && reason === "stale")
  })
