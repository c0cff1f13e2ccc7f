/**
 * An adapter that logs every change made through it. It sits below the middleware, where a transaction is one call.
 *
 * A commit's record is written first, with copies of what it replaces and digests of what it will leave. So if the
 * process dies before the record is confirmed, the entries themselves show whether the commit landed.
 */

import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Conditions from "../../adapters/Conditions.js"
import type * as ContentAdapter from "../../adapters/ContentAdapter.js"
import * as Caseless from "../../adapters/common/Caseless.js"
import type { StepResult, Stored } from "../../adapters/Driver.js"
import * as Intercept from "../../adapters/intercept.js"
import * as File from "../../formats/File.js"
import * as FileCodec from "../../formats/FileCodec.js"
import * as Lru from "../../internal/Lru.js"
import * as Bytes from "../../model/Bytes.js"
import { amend, type ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import type { Store } from "../../store/Store.js"
import * as Wrapping from "../Wrapping.js"
import type { ChangeLog, Copy, Heading, Item } from "./ChangeLog.js"
import * as FileState from "./FileState.js"

type Op<A> = Effect.Effect<A, ContentError>
type States = ReadonlyMap<string, FileState.FileState | null>
type Outcome = Omit<Item, "uri" | "before">

const packBytes = 16 * 1024 * 1024
const seenBytes = 128 * 1024 * 1024

const stepsOf = (call: Intercept.Change) => (call.type === "transact" ? call.steps : [call])

/** Where letter case does not count, the target of such a move is the entry itself. */
const isRecasing = ({ from, uri }: Intercept.CallOf<"move">): boolean => Caseless.fold(from) === Caseless.fold(uri)

/** A conflict that the call is bound to meet. Such a call leaves no trace in the log. */
const conflictOf = (call: Intercept.Change, states: States): ContentError | undefined => {
  if (call.type === "move") {
    return Conditions.conflict(call.uri, states.get(call.uri)?.opened.revision, {
      failIfExists: call.options.failIfExists && !isRecasing(call)
    })
  }
  const firstSteps = new Map(
    stepsOf(call)
      .toReversed()
      .map((step) => [step.uri, step])
  )
  for (const [uri, step] of firstSteps) {
    const conflict = step.type !== "read" && Conditions.conflict(uri, states.get(uri)?.opened.revision, step.options)
    if (conflict) return conflict
  }
  return undefined
}

/**
 * What the call will leave at each path, and the call with the edits that this took. The digest of a stream is filled in
 * when it has been read.
 */
const predict = (
  call: Intercept.Change,
  states: States,
  store: Store
): readonly [Map<string, Outcome>, Intercept.Change] => {
  const { constraints, latency } = store.adapter.description
  const drafts = new Map<unknown, FileCodec.Edited>()
  const outcomes = new Map<string, Outcome>()
  for (const step of stepsOf(call)) {
    const { uri } = step
    const old = states.get(uri)
    const setsMode = (mode: number | undefined): boolean => mode !== undefined && mode !== old?.attributes?.mode
    if (step.type === "delete") outcomes.set(uri, { after: null })
    else if (step.type === "move") {
      outcomes.set(uri, { after: states.get(step.from)?.digest ?? "", movedFrom: step.from, setsMode: true })
      outcomes.set(step.from, { after: null })
    } else if (step.type === "writeStream") {
      outcomes.set(uri, {
        after: "",
        movedFrom: step.options.movedFrom,
        setsMode: setsMode(step.content.attributes?.mode)
      })
    } else if (step.type === "write") {
      const file = old?.opened.bytes && File.make(uri, old.opened.bytes, old.opened, old.attributes, constraints)
      const edited = Either.getOrUndefined(FileCodec.edit(uri, file, step.content, constraints))
      const after = edited === undefined ? "" : FileState.digestOf(edited)
      outcomes.set(uri, { after, movedFrom: step.options.movedFrom, setsMode: setsMode(edited?.attributes?.mode) })
      const { data, metadata } = step.content
      if (file && edited && latency === "local" && (step.content.file ?? step.content.source) === undefined) {
        drafts.set(step, { ...step.content, done: { data, metadata, before: file.bytes, after: edited.bytes } })
      }
    }
  }
  if (call.type !== "transact") return [outcomes, call]
  const steps = call.steps.map((step) =>
    step.type === "write" ? { ...step, content: drafts.get(step) ?? step.content } : step
  )
  return [outcomes, { ...call, steps }]
}

const presentIn = (states: States): Array<string> => [...states.keys()].filter((uri) => states.get(uri) !== null)

/** Saves the files that are there, many to a pack. One that is too large to hold gets a pack of its own. */
const saveCopies = (log: ChangeLog, id: number, index: number, states: States): Op<ReadonlyMap<string, Copy>> =>
  Effect.gen(function* () {
    const copies = new Map<string, Copy>()
    const copyOf = presentIn(states)
    let [packs, size] = [0, 0]
    let held: Array<Uint8Array> = []
    const flush = Effect.suspend(() => {
      const parts = held
      ;[held, size] = [[], 0]
      return parts.length === 0 ? Effect.void : log.savePack(id, `${index}-${packs++}`, Bytes.concat(parts), copyOf)
    })
    for (const [uri, state] of states) {
      if (state === null) continue
      const { opened, ...file } = state
      if (opened.bytes === undefined || size + opened.size > packBytes) yield* flush
      copies.set(uri, { ...file, pack: `${index}-${packs}`, start: size, end: size + opened.size })
      if (opened.bytes === undefined) yield* log.savePack(id, `${index}-${packs++}`, opened.stream(), [uri])
      else {
        held.push(opened.bytes)
        size += opened.size
      }
    }
    yield* flush
    return copies
  })

/** The revision that each write of a call left. */
const revisionsOf = (call: Intercept.Change, result: unknown): ReadonlyMap<string, string | undefined> => {
  const results = (call.type === "transact" ? result : [result]) as ReadonlyArray<StepResult>
  return new Map(
    stepsOf(call).flatMap(({ type, uri }, index) => {
      const each = results[index]
      return type === "read" ? [] : [[uri, typeof each === "object" ? each?.revision : undefined]]
    })
  )
}

/** Whether an error proves that the call changed nothing. After any other, the record stays. */
const isRefusal = ({ _tag }: ContentError): boolean =>
  _tag !== "ContentAdapterError" && _tag !== "ContentOperationError"

/** The error of a write to the log or to history, with the way around it. */
const unrecorded = (error: ContentError): ContentError =>
  amend(error, {
    message: `${error.message} This was for "rex undo" or "rex history", which --no-history does without.`
  })

/** The store's adapter, with all that is changed through it until the Scope closes logged as one change. */
export const make = (
  store: Store,
  log: ChangeLog,
  heading: Omit<Heading, "time">
): Effect.Effect<ContentAdapter.Service, never, Scope.Scope> =>
  Effect.gen(function* () {
    const { adapter } = store
    const beginning = Effect.unsafeMakeSemaphore(1)
    let id: number | undefined
    let [begun, recorded] = [0, 0]
    let dated: Heading | undefined
    const begin = (copyOf: ReadonlyArray<string>): Op<number> =>
      beginning.withPermits(1)(
        Effect.gen(function* () {
          dated ??= { ...heading, time: new Date(yield* Clock.currentTimeMillis) }
          id ??= yield* log.begin(dated, copyOf)
          return id
        })
      )
    yield* Effect.addFinalizer(() =>
      id === undefined ? Effect.void : Effect.ignore(recorded === 0 ? log.remove(id) : log.trim)
    )

    // What the command has read, to spare a second read when it changes that very revision.
    const seen = Lru.make<Stored>({
      maxItems: adapter.description.constraints.limits.transactionOperations,
      maxSize: seenBytes
    })
    const read: typeof adapter.read = (uri, options) =>
      options.format !== undefined ||
      ContentUri.isReserved(uri) ||
      options.version !== undefined ||
      adapter.description.latency !== "local"
        ? adapter.read(uri, options)
        : Effect.flatMap(adapter.read(uri, { ...options, format: "source" }), (stored) => {
            const { file: _, source, ...entry } = stored
            // In source form a malformed file is no failure, and comes as bytes.
            if (typeof entry.data !== "string") return adapter.read(uri, options)
            if (source !== undefined) seen.set(uri, { ...stored, data: "" }, source.length)
            return Effect.succeed(entry)
          })

    const statesOf = (call: Intercept.Change, paths: ReadonlyArray<string>): Op<States> => {
      const states = new Map<string, FileState.FileState | null>(paths.map((path) => [path, null]))
      const unread = new Set(paths)
      const first = new Set<string>()
      for (const step of stepsOf(call)) {
        const stored = first.has(step.uri) ? undefined : seen.get(step.uri)
        first.add(step.uri)
        seen.delete(step.uri)
        if (step.type !== "write" || stored?.file === undefined || stored.revision !== step.options.ifRevision) continue
        // A move may replace a link, which a plain read does not show.
        if (step.options.movedFrom !== undefined) continue
        states.set(step.uri, FileState.ofFile(stored.file, stored))
        unread.delete(step.uri)
      }
      const load = (path: string): Op<unknown> => Effect.map(FileState.read(store, path), (it) => states.set(path, it))
      return Effect.as(Effect.forEach(unread, load, { concurrency: 8, discard: true }), states)
    }

    const record = (call: Intercept.Change, paths: ReadonlyArray<string>): Op<unknown> =>
      Effect.gen(function* () {
        const states = yield* statesOf(call, paths)
        const conflict = conflictOf(call, states)
        if (conflict !== undefined) return yield* conflict
        const [outcomes, predicted] = predict(call, states, store)
        const present = presentIn(states)
        const [change, index] = [yield* Effect.mapError(begin(present), unrecorded), begun++]
        const copies = yield* Effect.mapError(saveCopies(log, change, index, states), unrecorded)
        const save = (
          copyOf: ReadonlyArray<string>,
          revisions?: ReadonlyMap<string, string | undefined>
        ): Op<unknown> =>
          log.saveCommit(
            change,
            index,
            {
              isConfirmed: revisions !== undefined,
              items: Array.from(outcomes, ([uri, outcome]) => ({
                ...outcome,
                uri,
                before: copies.get(uri) ?? null,
                revision: revisions?.get(uri)
              }))
            },
            copyOf
          )
        const announce = Effect.suspend(() => Effect.mapError(save(present), unrecorded))

        let sent = predicted
        if (call.type === "writeStream") {
          const { content, uri } = call
          const { add, digest } = FileState.digester(
            File.make(uri, new Uint8Array(), content, content.attributes, adapter.description.constraints)
          )
          const last = Effect.suspend(() => {
            outcomes.set(uri, { ...outcomes.get(uri), after: digest() })
            return announce
          })
          const digested = Stream.tap(content.data, (chunk) => Effect.sync(() => add(chunk)))
          sent = { ...call, content: { ...content, data: Stream.concat(digested, Stream.execute(last)) } }
        } else yield* announce

        recorded++
        const packs = [...new Set(Array.from(copies.values(), ({ pack }) => pack))]
        const result = yield* Effect.tapError(Intercept.run(adapter, sent), (error) => {
          if (!isRefusal(error)) return Effect.void
          recorded--
          return Effect.ignore(log.discard(change, index, packs))
        })
        // The commit has landed, so it must not be reported as failed. An unconfirmed record serves too.
        // The record of a commit that only creates could follow no file's permissions until now.
        const created = present.length === 0 ? paths : []
        yield* Effect.ignore(save(created, revisionsOf(call, result)))
        if (index === 0 && created.length > 0 && dated) yield* Effect.ignore(log.saveHeading(change, dated, created))
        return result
      })

    return Wrapping.around(adapter, [...Intercept.changes, "read"], (call) => {
      if (call.type === "read") return read(call.uri, call.options)
      const paths = [...new Set(Intercept.changedPaths(call))]
      if (!paths.every(ContentUri.isReserved)) return record(call, paths)
      return Effect.mapError(Intercept.run(adapter, call), unrecorded)
    })
  })
