/**
 * A driver seen under other names. `basePath` is the common case: a view of what lies below a prefix.
 */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { Summary } from "../../model/Content.js"
import { amend, type ContentError, isContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Pattern from "../../model/Pattern.js"
import type { Driver, Signal, StepResult, Watch } from "../Driver.js"

/** How names in a view and names in the back end answer to each other. */
export interface Naming {
  readonly down: (uri: string) => string
  /** `undefined` for a path that is outside the view. */
  readonly up: (path: string) => string | undefined
}

type Up = Naming["up"]

/** The error, speaking of the entry by its name in the view. */
export const error = (failure: ContentError, up: Up): ContentError => {
  const uri = failure.uri === undefined ? undefined : up(failure.uri)
  if (uri === undefined || uri === failure.uri) return failure
  return amend(failure, { uri, message: failure.message.replace(`"${failure.uri}"`, () => `"${uri}"`) })
}

/** What a scan found, under its name in the view. */
export const found = (item: Summary | ContentError, up: Up): Summary | ContentError =>
  isContentError(item) ? error(item, up) : { ...item, uri: up(item.uri ?? "") ?? item.uri }

/** The result of a step, under the name that was asked for. */
export const result = (given: StepResult, uri: string | undefined): StepResult =>
  uri !== undefined && typeof given === "object" && given !== null && "uri" in given ? { ...given, uri } : given

const signal = (news: Signal, up: Up): Signal | undefined => {
  if (news.type === "resync") return news
  const uri = up(news.uri)
  const from = news.from === undefined ? undefined : up(news.from)
  if (uri === undefined) return from === undefined ? undefined : { type: "delete", uri: from }
  const type = news.type === "move" && from === undefined ? "create" : news.type
  return { type, uri, from, entry: news.entry && { ...news.entry, uri } }
}

/** The driver with each entry renamed. What works on folders and patterns is left for the caller to supply. */
export const entries = (driver: Driver, { down, up }: Naming): Driver => {
  const { exists, move, readStream, stat, transact, writeStream } = driver
  const lift: <A>(call: Effect.Effect<A, ContentError>) => typeof call = Effect.mapError((each) => error(each, up))
  const watch = (inner: Watch | undefined): Watch | undefined =>
    inner &&
    ((emit) =>
      inner((news) => {
        const seen = signal(news, up)
        if (seen !== undefined) emit(seen)
      }))
  return {
    ...driver,
    read: (uri, options) => Effect.map(lift(driver.read(down(uri), options)), (entry) => ({ ...entry, uri })),
    stat: stat && ((uri, options) => Effect.map(lift(stat(down(uri), options)), (entry) => ({ ...entry, uri }))),
    exists: exists && ((uri, options) => lift(exists(down(uri), options))),
    write: (uri, content, options) => lift(driver.write(down(uri), content, options)),
    delete: (uri, options) => lift(driver.delete(down(uri), options)),
    move: move && ((from, to, options) => lift(move(down(from), down(to), options))),
    transact:
      transact &&
      ((steps, options) => {
        const renamed = steps.map((step) => ({ ...step, uri: down(step.uri) }))
        return Effect.map(lift(transact(renamed, options)), (all) => all.map((one, at) => result(one, steps[at]?.uri)))
      }),
    readStream:
      readStream && ((uri, options) => Stream.mapError(readStream(down(uri), options), (each) => error(each, up))),
    writeStream: writeStream && ((uri, content, options) => lift(writeStream(down(uri), content, options))),
    watch: watch(driver.watch),
    watchOthers: watch(driver.watchOthers),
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
    ...entries(driver, { down, up }),
    list: (folder, options) =>
      Effect.map(driver.list(down(folder), options), (paths) => paths.flatMap((path) => up(path) ?? [])),
    scan: scan && ((pattern, options) => Stream.map(scan(lower(pattern), options), (item) => found(item, up))),
    query:
      query &&
      ((plan, options) => {
        const pattern = lower(plan.pattern)
        const lowered = { ...plan, pattern, query: { ...plan.query, pattern: pattern.source } }
        return Effect.map(query(lowered, options), ({ entries, errors, total }) => ({
          entries: entries.map((entry) => ({ ...entry, uri: up(entry.uri) ?? entry.uri })),
          errors: errors.map((each) => error(each, up)),
          total
        }))
      }),
    createDirectory: createDirectory && ((folder, options) => createDirectory(down(folder), options))
  }
}
