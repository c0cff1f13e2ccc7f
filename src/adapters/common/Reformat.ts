/**
 * A driver whose files are read by other formats than its own. The back end keeps each file just as it would without
 * them, so setting or dropping `formats` changes nothing that is stored, and programs with different ones can share it.
 *
 * Only entries whose format differs are touched. A read takes the whole file, and a write edits that file and is
 * conditional on it.
 */
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Stream from "effect/Stream"
import * as Buffering from "../../formats/Buffering.js"
import * as File from "../../formats/File.js"
import * as LazyCodec from "../../formats/LazyCodec.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Lru from "../../internal/Lru.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints, Description } from "../../model/Capabilities.js"
import type { Summary } from "../../model/Content.js"
import { annotate, type ContentError, isContentError, isNotFoundError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as Metadata from "../../model/Metadata.js"
import type { CallOptions, Derivable, Driver, ReadOptions, Step, StepResult, Stored, Watch } from "../Driver.js"
import { type Call, type CallOf, intercept, run } from "../intercept.js"
import * as Derive from "./Derive.js"
import * as Files from "./Files.js"

type Op<A> = Effect.Effect<A, ContentError>

/** The two sides. A server's formats are known only after `learnFormats`, so they are asked for at each call. */
export interface Sides {
  /** The formats that the driver applies. */
  readonly inner: () => File.Formats | undefined
  /** What the result is to be. */
  readonly outer: () => Pick<Description, "capabilities" | "constraints">
}

/** How often a write is made anew because another writer changed the file between its read and its write. */
const maxAttempts = 100

/** The driver with the outer formats. */
export const apply = (driver: Driver, sides: Sides): Driver => {
  const reads = Derive.reads(driver)
  const outer = (): Constraints => sides.outer().constraints
  const inner = (): Constraints => ({ ...outer(), formats: sides.inner() })
  const differs = (uri: string): boolean =>
    File.formatOf(uri, undefined, { formats: sides.inner() }) !== File.formatOf(uri, undefined, outer())
  const about = <A>(uri: string, result: Either.Either<A, ContentError>): Op<A> =>
    Eithers.toEffect(Either.mapLeft(result, (error) => annotate(error, { uri })))

  /** The file of an entry that the driver gave in source form, as the outer formats have it. */
  const fileOf = (stored: Stored): Op<File.File> =>
    Effect.flatMap(LazyCodec.load, (codec) => {
      const { contentType, data, file, metadata, uri } = stored
      const own = file ? Either.right(file) : codec.edit(uri, undefined, { contentType, data, metadata }, inner())
      const made = Either.flatMap(own, (each) => codec.rename(uri, uri, each, inner(), outer()))
      return about(uri, made)
    })

  const present = (stored: Stored, format: ReadOptions["format"]): Op<Stored> =>
    Effect.gen(function* () {
      const codec = yield* LazyCodec.load
      const file = yield* fileOf(stored)
      const { uri } = stored
      const content =
        format === undefined
          ? yield* about(uri, codec.view(uri, file, outer()))
          : (format === "bytes" ? codec.viewBytes : codec.viewAny)(uri, file, outer())
      const entry = { ...Derive.toStat(stored), ...content, size: file.bytes.length }
      return format === "source" ? Files.withFile(entry, File.copy(file)) : entry
    })

  const source = (uri: string, options: ReadOptions): Op<Stored> => driver.read(uri, { ...options, format: "source" })
  const read: Driver["read"] = (uri, options) =>
    Effect.flatMap(source(uri, options), (stored) => present(stored, options.format))

  const stat: Derivable["stat"] = (uri, { authentication, forWrite, withAttributes }) =>
    Effect.flatMap(source(uri, { authentication, noCache: forWrite }), (stored) =>
      Effect.flatMap(present(stored, undefined), (entry) =>
        withAttributes
          ? Effect.map(fileOf(stored), ({ attributes }) => ({ ...Derive.toStat(entry), attributes }))
          : Effect.succeed(Derive.toStat(entry))
      )
    )

  const summaries = Lru.make<Summary & { revision: string }>({ maxItems: 100_000, maxSize: 64 * 1024 * 1024 })
  const summarise = (item: Summary | ContentError, options: CallOptions): Op<ReadonlyArray<Summary | ContentError>> => {
    const { uri = "" } = item
    if (!differs(uri)) return Effect.succeed([item])
    const known = summaries.get(uri)
    if (!isContentError(item) && "revision" in item && known?.revision === item.revision && known !== undefined)
      return Effect.succeed([known])
    return Effect.matchEffect(stat(uri, options), {
      onSuccess: (found) => Effect.sync(() => summaries.set(uri, found, found.size)).pipe(Effect.as([found])),
      onFailure: (error) => {
        if (isNotFoundError(error)) return Effect.succeed([])
        return Derive.isUndecodable(error) ? Effect.succeed([annotate(error, { uri })]) : Effect.fail(error)
      }
    })
  }
  const scan: Derivable["scan"] = (pattern, options) =>
    Stream.mapConcatEffect(Stream.mapChunks(reads.scan(pattern, options), Chunk.of), (chunk) =>
      Effect.map(
        Effect.forEach(chunk, (item) => summarise(item, options), { concurrency: 16 }),
        (found) => found.flat()
      )
    )

  /** The steps for the driver, and the paths on which it has put conditions of its own. */
  const plan = (steps: ReadonlyArray<Step>, { authentication }: CallOptions) =>
    Effect.gen(function* () {
      const codec = yield* LazyCodec.load
      const files = new Map<string, File.File | undefined>()
      const guarded = new Set<string>()
      const planned: Array<Step> = []
      for (const step of steps) {
        const { uri } = step
        if (step.type === "delete") files.set(uri, undefined)
        if (step.type === "delete" || !differs(uri)) planned.push(step)
        else if (step.type === "read") planned.push({ ...step, options: { ...step.options, format: "source" } })
        else {
          let { options } = step
          const { file: own, source: text, ...values } = step.content
          const file = Bytes.isBytes(text) ? File.make(uri, text, values, own?.attributes, outer()) : own
          if (!files.has(uri) && !options.failIfExists && file?.attributes === undefined) {
            const absent = () => Effect.succeed(undefined)
            const old = yield* Effect.catchIf(source(uri, { authentication, noCache: true }), isNotFoundError, absent)
            files.set(uri, old && (yield* fileOf(old)))
            if (options.ifRevision === undefined && sides.outer().capabilities.conditionalWrites) {
              options = { ...options, ...(old ? { ifRevision: old.revision } : { failIfExists: true }) }
              guarded.add(uri)
            }
          }
          const edited = yield* about(uri, codec.edit(uri, files.get(uri), { ...values, source: text, file }, outer()))
          files.set(uri, edited)
          const kept = yield* about(uri, codec.rename(uri, uri, edited, outer(), inner()))
          if (
            kept.attributes?.sidecar !== undefined &&
            !driver.forwardsFiles &&
            !driver.capabilities?.includes("files")
          ) {
            const remedy = `It keeps the fields of "${uri}" only as frontmatter. Do not make Markdown "plain" here.`
            return yield* Effect.fail(Failure.unsupported(driver.name, "files", remedy))
          }
          // With attributes of its own, the file takes nothing but the mode from the one that it replaces.
          const whole = { ...kept, attributes: kept.attributes ?? {} }
          planned.push({ ...step, options, content: { ...codec.viewAny(uri, whole, inner()), file: whole } })
        }
      }
      return { planned, guarded }
    })

  const commit = <A>(
    steps: ReadonlyArray<Step>,
    options: CallOptions,
    send: (planned: ReadonlyArray<Step>) => Op<A>,
    attempt = 1
  ): Op<A> =>
    Effect.flatMap(plan(steps, options), ({ guarded, planned }) =>
      Effect.catchIf(
        send(planned),
        (error) =>
          error._tag === "ContentConflictError" &&
          error.reason !== "name" &&
          planned.some(({ uri }) => guarded.has(uri) && (steps.length === 1 || `/${error.uri}`.endsWith(`/${uri}`))) &&
          attempt < maxAttempts,
        () => commit(steps, options, send, attempt + 1)
      )
    )

  const write = (step: CallOf<"write">): Op<unknown> =>
    commit([step], step.options, ([planned = step]) => run(driver, planned))

  const transact = (call: CallOf<"transact">): Op<ReadonlyArray<StepResult>> =>
    Effect.flatMap(
      commit(call.steps, call.options, (steps) => run(driver, { ...call, steps })),
      (results) =>
        Effect.forEach(call.steps, (step, index): Op<StepResult> => {
          const result = results[index] ?? null
          if (step.type !== "read" || result === null || !differs(step.uri)) return Effect.succeed(result)
          // The writes have landed by now, so a malformed file comes as its bytes, and fails nothing.
          const stored = result as Stored
          return Effect.orElse(present(stored, step.options.format), () => present(stored, "bytes"))
        })
    )

  const move = (call: CallOf<"move">): Op<unknown> =>
    Effect.gen(function* () {
      const { from, uri } = call
      const keepsBytes = [inner(), outer()].every((rules) => File.survivesMove(undefined, from, uri, rules))
      if (keepsBytes) return yield* run(driver, call)
      const { failIfExists: _, ifRevision, ...options } = call.options
      const stored = yield* read(from, { ...options, format: "source", noCache: true })
      if (ifRevision !== undefined && ifRevision !== stored.revision) return yield* Effect.fail(Failure.stale(from))
      const conditional = { ...call, options: { ...call.options, ifRevision: stored.revision } }
      const [put, remove] = Files.moveSteps(conditional, yield* Files.renamed(stored, uri, outer()))
      if (driver.transact) return (yield* transact({ type: "transact", steps: [put, remove], options }))[0]
      return yield* Effect.zipLeft(write(put), run(driver, remove))
    })

  const answer = (call: Call): Op<unknown> | undefined => {
    if (Metadata.equals(sides.inner(), outer().formats)) return undefined
    if (call.type === "scan") return Effect.succeed(scan(call.pattern, call.options))
    if (call.type === "query") return Derive.queryByScan(scan)(call.plan, call.options)
    if (call.type === "transact") return call.steps.some(({ uri }) => differs(uri)) ? transact(call) : undefined
    if (call.type === "move") return move(call)
    if (!("uri" in call) || !differs(call.uri)) return undefined
    switch (call.type) {
      case "read":
        return read(call.uri, call.options)
      case "stat":
        return stat(call.uri, call.options)
      case "write":
        return write(call)
      case "readStream": {
        const { authentication, ifRevision, range } = call.options
        return Effect.flatMap(read(call.uri, { authentication, format: "bytes" }), ({ data, revision }) =>
          (ifRevision ?? revision) === revision
            ? Effect.succeed(Stream.succeed(Bytes.from(data).subarray(range?.start, range?.end)))
            : Effect.fail(Failure.stale(call.uri))
        )
      }
      case "writeStream": {
        const { attributes, data: stream, ...label } = call.content
        return Effect.flatMap(Buffering.collect(stream, outer().limits), (data) => {
          const file = File.make(call.uri, data, label, attributes, outer())
          return write({ type: "write", uri: call.uri, content: { ...label, data, file }, options: call.options })
        })
      }
      default:
        return undefined
    }
  }

  /** An event's entry is in the driver's formats, so listeners read it for themselves. */
  const withoutEntries = (watch: Watch | undefined): Watch | undefined =>
    watch &&
    ((emit) =>
      watch((signal) =>
        emit(signal.type !== "resync" && differs(signal.uri) ? { ...signal, entry: undefined } : signal)
      ))

  const wrapped = intercept(
    { ...driver, scan: driver.scan ?? reads.scan },
    (call, next) =>
      Effect.flatMap(driver.learnFormats?.(call.options) ?? Effect.void, () => answer(call) ?? next(call)),
    ["read", "stat", "scan", "query", "write", "transact", "move", "readStream", "writeStream"]
  )
  return { ...wrapped, watch: withoutEntries(driver.watch), watchOthers: withoutEntries(driver.watchOthers) }
}
