/**
 * A driver seen under other names. `basePath` is the common case: a view of what lies below a prefix.
 */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Streams from "../../internal/Streams.js"
import type { Summary } from "../../model/Content.js"
import { amend, type ContentError, isContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Pattern from "../../model/Pattern.js"
import type { DeleteOptions, Driver, Signal, Step, StepResult, Watch, WriteOptions } from "../Driver.js"

type Call<A> = Effect.Effect<A, ContentError>

/** How names in a view and names in the back end answer to each other. */
export interface Naming {
  readonly down: (uri: string) => Call<string>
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
  const lift = (failure: ContentError): ContentError => error(failure, up)
  const at = <A>(uri: string, call: (path: string) => Call<A>): Call<A> =>
    Effect.mapError(Effect.flatMap(down(uri), call), lift)
  const named = <A>(uri: string, call: (path: string) => Call<A>): Call<A> =>
    Effect.map(at(uri, call), (entry) => ({ ...entry, uri }))
  /** The other half of a move is named in the options. */
  const lower = <O extends Pick<WriteOptions & DeleteOptions, "movedFrom" | "movedTo">>(options: O): Call<O> => {
    const field = options.movedFrom === undefined ? "movedTo" : "movedFrom"
    const other = options[field]
    return other === undefined
      ? Effect.succeed(options)
      : Effect.map(down(other), (it) => ({ ...options, [field]: it }))
  }
  const change = <O extends WriteOptions, A>(uri: string, options: O, call: (path: string, options: O) => Call<A>) =>
    at(uri, (path) => Effect.flatMap(lower(options), (lowered) => call(path, lowered)))
  const lowerStep = (step: Step): Call<Step> =>
    Effect.zipWith(down(step.uri), lower(step.options as WriteOptions), (uri, options) => ({ ...step, uri, options }))
  const watch = (inner: Watch | undefined): Watch | undefined =>
    inner &&
    ((emit) =>
      inner((news) => {
        const seen = signal(news, up)
        if (seen !== undefined) emit(seen)
      }))
  return {
    ...driver,
    read: (uri, options) => named(uri, (path) => driver.read(path, options)),
    stat: stat && ((uri, options) => named(uri, (path) => stat(path, options))),
    exists: exists && ((uri, options) => at(uri, (path) => exists(path, options))),
    write: (uri, content, options) => change(uri, options, (path, it) => driver.write(path, content, it)),
    delete: (uri, options) => change(uri, options, driver.delete),
    move:
      move &&
      ((from, to, options) => at(from, (source) => Effect.flatMap(down(to), (it) => move(source, it, options)))),
    transact:
      transact &&
      ((steps, options) =>
        Effect.forEach(steps, lowerStep).pipe(
          Effect.flatMap((renamed) => transact(renamed, options)),
          Effect.mapBoth({
            onFailure: lift,
            onSuccess: (all) => all.map((one, index) => result(one, steps[index]?.uri))
          })
        )),
    readStream:
      readStream &&
      ((uri, options) => Stream.mapError(Streams.unwrap(Effect.map(down(uri), (it) => readStream(it, options))), lift)),
    writeStream:
      writeStream && ((uri, content, options) => change(uri, options, (path, it) => writeStream(path, content, it))),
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
    ...entries(driver, { down: (uri) => Effect.succeed(down(uri)), up }),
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
