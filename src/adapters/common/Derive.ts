/**
 * The reading half of an adapter: what the driver lacks is derived from what it has.
 */
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Streams from "../../internal/Streams.js"
import * as TimeSlice from "../../internal/TimeSlice.js"
import type { Stat, Summary } from "../../model/Content.js"
import { annotate, type ContentError, isContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Query from "../../model/Query.js"
import type { Derivable, Driver, Essentials, Extras, Maybe, Stored } from "../Driver.js"

/** The calls that change nothing. */
export interface Reads
  extends Pick<Essentials, "read" | "list">,
    Derivable,
    Maybe<Pick<Extras, "readStream" | "quota" | "sync">> {}

/** Whether the failure belongs to one entry, so that the others can still be loaded. */
export const isUndecodable = (error: ContentError): boolean =>
  error._tag === "ContentFormatError" || error._tag === "ContentLimitError" || error._tag === "ContentValidationError"

/** An entry without its data. */
export const toStat = ({ data: _data, file: _file, source: _source, ...stat }: Stored): Stat => stat

/** The library's own records show only to a caller who asks for their folder. */
const isListed = (path: string, folder: string): boolean =>
  !ContentUri.isReserved(path) || ContentUri.isReserved(folder)

const statByRead =
  (read: Essentials["read"]): Derivable["stat"] =>
  (uri, options) => {
    const stat = Effect.map(read(uri, options), toStat)
    if (!options.withAttributes) return stat
    // A read as source would also succeed on a malformed file, where a stat has to fail.
    const source = read(uri, { ...options, format: "source" })
    return Effect.flatMap(stat, (found) =>
      Effect.map(source, ({ file }) => ({ ...found, attributes: file?.attributes }))
    )
  }

const scanByStat =
  (list: Essentials["list"], stat: Derivable["stat"]): Derivable["scan"] =>
  (pattern, options) => {
    const summarise = (uri: string): Effect.Effect<ReadonlyArray<Summary | ContentError>, ContentError> =>
      Effect.matchEffect(stat(uri, options), {
        onSuccess: (summary) => Effect.succeed([summary]),
        onFailure: (error) => {
          if (error._tag === "ContentNotFoundError") return Effect.succeed([])
          return isUndecodable(error) ? Effect.succeed([annotate(error, { uri })]) : Effect.fail(error)
        }
      })
    return Streams.fromArrayEffect(
      list(pattern.folder, options).pipe(
        Effect.flatMap((paths) => Effect.forEach(paths.filter(pattern.matches), summarise, { concurrency: 16 })),
        Effect.map((found) => found.flat())
      )
    )
  }

/** Gathers a query's result from the items of a scan. */
export const collector = (
  plan: Query.Plan
): {
  readonly add: (items: ReadonlyArray<Summary | ContentError>) => Effect.Effect<unknown>
  readonly result: () => Effect.Effect<Query.QueryResult>
} => {
  const accepts = Query.accepts(plan)
  const matches: Array<Summary> = []
  const errors: Array<ContentError> = []
  const take = (item: Summary | ContentError): void => {
    const isError = isContentError(item)
    if (!(isError || accepts(item)) || !isListed(item.uri ?? "", plan.pattern.folder)) return
    if (isError) errors.push(item)
    else matches.push(item)
  }
  return {
    add: (items) => TimeSlice.run(TimeSlice.map(items, take)),
    result: () =>
      Effect.map(TimeSlice.run(Query.arrange(matches, plan)), (entries) => ({
        entries,
        total: matches.length,
        errors: errors.sort((self, that) => ContentUri.compare(self.uri ?? "", that.uri ?? ""))
      }))
  }
}

/** Runs a query over a scan. */
export const queryByScan =
  (scan: Derivable["scan"]): Derivable["query"] =>
  (plan, options) =>
    Effect.suspend(() => {
      const { add, result } = collector(plan)
      return Effect.flatMap(
        Stream.runForEachChunk(scan(plan.pattern, options), (chunk) => add(Chunk.toReadonlyArray(chunk))),
        result
      )
    })

/** Completes the driver's reads. */
export const reads = (driver: Driver): Reads => {
  const list: Essentials["list"] = (folder, options) =>
    Effect.map(driver.list(folder, options), (paths) =>
      paths.filter((path) => ContentUri.isWithin(path, folder) && isListed(path, folder))
    )
  const stat = driver.stat ?? statByRead(driver.read)
  const exists: Derivable["exists"] = (uri, options) =>
    Effect.matchEffect(stat(uri, options), {
      onSuccess: () => Effect.succeed(true),
      onFailure: (error) =>
        error._tag === "ContentNotFoundError" || isUndecodable(error)
          ? Effect.succeed(isUndecodable(error))
          : Effect.fail(error)
    })
  const scan = driver.scan ?? scanByStat(list, stat)
  return {
    read: driver.read,
    list,
    stat,
    exists: driver.exists ?? exists,
    scan: (pattern, options) => Stream.filter(scan(pattern, options), ({ uri }) => isListed(uri ?? "", pattern.folder)),
    query: driver.query ?? queryByScan(scan),
    readStream: driver.readStream,
    quota: driver.quota,
    sync: driver.sync
  }
}
