/**
 * A driver seen under other paths. `basePath` is the common case: a view of what lies below a prefix.
 */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { Summary } from "../../model/Content.js"
import { amend, type ContentError, isContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Pattern from "../../model/Pattern.js"
import type { DeleteOptions, Driver, Signal, StepResult, Watch, WriteOptions } from "../Driver.js"
import { type CallOf, changes, intercept, type Next } from "../intercept.js"

type Op<A> = Effect.Effect<A, ContentError>

/** How paths in a view and paths in the back end correspond. */
export interface Mapping {
  readonly down: (uri: string) => Op<string>
  /** `undefined` for a path that is outside the view. */
  readonly up: (path: string) => string | undefined
}

type Up = Mapping["up"]

/** The calls that name entries, and not folders or patterns. */
export const entryCalls = [...changes, "read", "stat", "exists", "readStream"] as const

type EntryCall = CallOf<(typeof entryCalls)[number] | "createDirectory">
type MoveHalves = Pick<WriteOptions & DeleteOptions, "movedFrom" | "movedTo" | "copyOf" | "copiedFrom">

/** Every path that a call names, the other half of a move and the source of a copy included. */
export const pathsOf = (call: EntryCall): ReadonlyArray<string> => {
  if (call.type === "transact") return call.steps.flatMap(pathsOf)
  if (call.type === "move") return [call.from, call.uri]
  const { copiedFrom, movedFrom, movedTo } = call.options as MoveHalves
  return [call.uri, movedFrom, movedTo, copiedFrom].filter((path) => path !== undefined)
}

/** Those paths, and then the entries that a record has copies of. */
const withOriginals = (call: EntryCall): ReadonlyArray<string> => [
  ...pathsOf(call),
  ...((call.options as MoveHalves).copyOf ?? [])
]

const mapPaths = <C extends EntryCall>(call: C, map: (uri: string) => string): C => {
  if (call.type === "transact") return { ...call, steps: call.steps.map((step) => mapPaths(step, map)) }
  if (call.type === "move") return { ...call, from: map(call.from), uri: map(call.uri) }
  const { copiedFrom, copyOf, movedFrom, movedTo } = call.options as MoveHalves
  const halves = {
    ...(copyOf && { copyOf: copyOf.map(map) }),
    ...(copiedFrom && { copiedFrom: map(copiedFrom) }),
    ...(movedFrom && { movedFrom: map(movedFrom) }),
    ...(movedTo && { movedTo: map(movedTo) })
  }
  return { ...call, uri: map(call.uri), options: { ...call.options, ...halves } }
}

const withUri = (result: unknown, uri: string | undefined): unknown =>
  typeof result === "object" && result !== null && "uri" in result ? { ...result, uri } : result

/** Makes the call with `paths` in place of its `pathsOf`. The entries that it gives have the names that were asked for. */
export const runAt = (call: EntryCall, paths: ReadonlyArray<string>, next: Next): Op<unknown> => {
  const mapped = new Map(withOriginals(call).map((uri, index) => [uri, paths[index]]))
  return Effect.map(next(mapPaths(call, (uri) => mapped.get(uri) ?? uri)), (result) =>
    call.type === "transact"
      ? (result as ReadonlyArray<StepResult>).map((each, index) => withUri(each, call.steps[index]?.uri))
      : withUri(result, call.uri)
  )
}

const mapError = (error: ContentError, up: Up): ContentError => {
  const uri = error.uri === undefined ? undefined : up(error.uri)
  if (uri === undefined || uri === error.uri) return error
  return amend(error, { uri, message: error.message.replace(`"${error.uri}"`, () => `"${uri}"`) })
}

/** What a scan found, under its path in the view. */
export const mapScanned = (item: Summary | ContentError, up: Up): Summary | ContentError =>
  isContentError(item) ? mapError(item, up) : { ...item, uri: up(item.uri ?? "") ?? item.uri }

const mapSignal = (signal: Signal, up: Up): Signal | undefined => {
  if (signal.type === "resync") return signal
  const uri = up(signal.uri)
  const from = signal.from === undefined ? undefined : up(signal.from)
  if (uri === undefined) return from === undefined ? undefined : { type: "delete", uri: from }
  const type = signal.type === "move" && from === undefined ? "create" : signal.type
  return { type, uri, from, entry: signal.entry && { ...signal.entry, uri } }
}

/** The driver with each entry's path mapped. What works on folders and patterns is left for the caller to supply. */
export const entries = (driver: Driver, { down, up }: Mapping): Driver => {
  const lift = (error: ContentError): ContentError => mapError(error, up)
  const watch = (inner: Watch | undefined): Watch | undefined =>
    inner &&
    ((emit) =>
      inner((signal) => {
        const mapped = mapSignal(signal, up)
        if (mapped !== undefined) emit(mapped)
      }))
  const mapped = intercept(
    driver,
    (call, next) =>
      Effect.mapBoth(
        Effect.flatMap(Effect.forEach(withOriginals(call), down), (paths) => runAt(call, paths, next)),
        {
          onFailure: lift,
          onSuccess: (result) =>
            call.type === "readStream" ? Stream.mapError(result as Stream.Stream<unknown, ContentError>, lift) : result
        }
      ),
    entryCalls
  )
  return {
    ...mapped,
    watch: watch(mapped.watch),
    watchOthers: watch(mapped.watchOthers),
    scan: undefined,
    query: undefined,
    createDirectory: undefined
  }
}

/** The part of the driver below a folder. Patterns are rewritten, so a native scan or query stays native. */
export const below = (driver: Driver, prefix: string): Driver => {
  const { createDirectory, query, scan } = driver
  const down = (uri: string): string => (uri === "" ? prefix : `${prefix}/${uri}`)
  const up: Up = (path) => (ContentUri.isWithin(path, prefix) ? path.slice(prefix.length + 1) : undefined)
  const lower = ({ folder, matches, path, source }: Pattern.Pattern): Pattern.Pattern => ({
    source: `${Pattern.literal(prefix)}/${source}`,
    folder: down(folder),
    path: path && down(path),
    matches: (each) => ContentUri.isWithin(each, prefix) && matches(each.slice(prefix.length + 1))
  })
  return {
    ...entries(driver, { down: (uri) => Effect.succeed(down(uri)), up }),
    list: (folder, options) =>
      Effect.map(driver.list(down(folder), options), (paths) => paths.flatMap((path) => up(path) ?? [])),
    scan: scan && ((pattern, options) => Stream.map(scan(lower(pattern), options), (item) => mapScanned(item, up))),
    query:
      query &&
      ((plan, options) => {
        const pattern = lower(plan.pattern)
        const lowered = { ...plan, pattern, query: { ...plan.query, pattern: pattern.source } }
        return Effect.map(query(lowered, options), ({ entries, errors, total }) => ({
          entries: entries.map((entry) => ({ ...entry, uri: up(entry.uri) ?? entry.uri })),
          errors: errors.map((each) => mapError(each, up)),
          total
        }))
      }),
    createDirectory: createDirectory && ((folder, options) => createDirectory(down(folder), options))
  }
}
