/**
 * An adapter whose content is changed on the way in and out, or kept under other names.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Layer from "effect/Layer"
import * as File from "../../formats/File.js"
import * as LazyCodec from "../../formats/LazyCodec.js"
import * as Callback from "../../internal/Callback.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Options from "../../internal/Options.js"
import type { Constraints, Description } from "../../model/Capabilities.js"
import type { Content } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import type { Limits } from "../../model/Limits.js"
import * as ContentAdapter from "../ContentAdapter.js"
import * as CommonOptions from "../common/CommonOptions.js"
import * as Files from "../common/Files.js"
import * as HookOptions from "../common/HookOptions.js"
import * as Hooks from "../common/Hooks.js"
import * as PathMapping from "../common/PathMapping.js"
import type { Driver, Step, StepResult, Stored, Traits } from "../Driver.js"
import { intercept } from "../intercept.js"
import * as Member from "./Member.js"
import * as Packing from "./Packing.js"

/** What a transformation is told beside the content. */
export interface TransformContext {
  readonly uri: string
  readonly limits: Limits
  /** The encoding of text that is neither UTF-8 nor marked, if the base has one. */
  readonly encoding?: string | undefined
}

/** A change to content. It may be async or return an Effect. */
export type Transformation = ((
  content: Packing.Packable,
  context: TransformContext
) => Callback.Awaitable<Packing.Packable>) &
  Packing.PacksFiles

/** A way from the caller's paths to the base's, and back. `from` gives `undefined` for a path that is to stay hidden. */
export interface UriMapping {
  readonly to: (uri: string) => string
  readonly from: (path: string) => string | undefined
}

/** The Transform adapter's options. */
export interface TransformOptions extends CommonOptions.CommonOptions {
  readonly read?: Transformation | undefined
  readonly write?: Transformation | undefined
  /** Where an entry is kept. A lone function will do if it adds a prefix, a suffix or an extension. */
  readonly uri?: UriMapping["to"] | UriMapping | undefined
}

const { callback, either, nested, required } = Options

/** The rules for the options. */
export const rules: Options.Rules<TransformOptions> = {
  ...CommonOptions.rules,
  read: callback,
  write: callback,
  uri: either(callback, nested({ to: required(callback), from: required(callback) }))
}

const hooks = ({ read, write }: TransformOptions, { encoding, limits }: Constraints): Packing.Packer => {
  const hook = (name: string, transform: Transformation | undefined): Packing.Packer["afterRead"] =>
    transform &&
    ((uri, content) => Callback.run(`The ${name} transformation`, () => transform(content, { uri, limits, encoding })))
  return { afterRead: hook("read", read), beforeWrite: hook("write", write) }
}

const packsFiles = ({ read, write }: TransformOptions): boolean =>
  read?.packsFiles === true && (write === undefined || write.packsFiles === true)

/** Whether Markdown keeps a Markdown name in the base. */
const keepsFormat = ({ uri }: TransformOptions): boolean => {
  const to = typeof uri === "function" ? uri : (uri?.to ?? String)
  const isKept = Either.try(() => File.hasFrontmatter(to("a.md")) && !File.hasFrontmatter(to("a.txt")))
  return Either.getOrUndefined(isKept) === true
}

const traits = (base: Description, options: TransformOptions): Traits => {
  const inherited = Member.traits(base)
  const lost = CommonOptions.withdrawn(hooks(options, base.constraints))
  // Any other `write` may give content that has no room for the file, as encryption does.
  const keepsFiles = options.write === undefined ? keepsFormat(options) : packsFiles(options)
  const capabilities = inherited.capabilities?.filter((name) => (name === "files" ? keepsFiles : !lost.includes(name)))
  return { ...inherited, id: "transform", name: "Transform", capabilities }
}

/** What the adapter can do over this base. */
export const describe = (base: Description, options: TransformOptions): Description =>
  ContentAdapter.describe(traits(base, options), Member.options(base, options))

/** The URIs that a lone function might have turned into this path. */
const guesses = (to: UriMapping["to"], path: string): ReadonlyArray<string> => {
  const [prefix = "", suffix = ""] = to("\ufffc").split("\ufffc")
  const inner = path.slice(prefix.length, path.length - suffix.length)
  return [inner.replace(/\.[^./]*$/, ""), inner, path]
}

/** A way back counts only if it leads to the same path again, so every listed URI reads back. */
const naming = (mapping: NonNullable<TransformOptions["uri"]>, limits: Limits): PathMapping.Mapping => {
  const to = typeof mapping === "function" ? mapping : mapping.to
  const call = <A>(run: () => A): Either.Either<A, ContentError> =>
    Either.try({ try: run, catch: (thrown) => Callback.failure("The uri transformation", thrown) })
  const forth = (uri: string): Either.Either<string, ContentError> =>
    Either.flatMap(
      call(() => to(uri)),
      (path) => ContentUri.parse(typeof path === "string" ? ContentUri.format(path) : path, limits)
    )
  const up = (path: string): string | undefined => {
    if (ContentUri.isReserved(path)) return path
    const candidates = call(() => (typeof mapping === "function" ? guesses(to, path) : [mapping.from(path)]))
    return Either.getOrUndefined(candidates)?.find((uri) => uri && Either.getOrUndefined(forth(uri)) === path)
  }
  const oneWay = (uri: string): ContentError =>
    Failure.badArgument(
      `The "uri" transformation of "${uri}" cannot be undone for lists. Give { to, from } that agree.`
    )
  return {
    up,
    down: (uri) =>
      ContentUri.isReserved(uri)
        ? Effect.succeed(uri)
        : Effect.filterOrFail(
            Eithers.toEffect(forth(uri)),
            (path) => !ContentUri.isReserved(path) && up(path) !== undefined,
            () => oneWay(uri)
          )
  }
}

/** A file means something else under a name of another format. There, only its values and its attributes cross over. */
const acrossFormats = (driver: Driver, { up }: PathMapping.Mapping, constraints: Constraints): Driver => {
  const crosses = (path: string, { contentType }: Content): boolean =>
    File.formatOf(path, contentType) !== File.formatOf(up(path) ?? path, contentType)
  const lower = (step: Step): Step => {
    if (step.type !== "write" || !crosses(step.uri, step.content)) return step
    const { contentType, data, file, metadata } = step.content
    return { ...step, content: { data, contentType, metadata, file: file && Files.emptied(file) } }
  }
  const raise = (result: StepResult): Effect.Effect<StepResult, ContentError> => {
    const { file, source: _, ...entry } = Object(result) as Stored
    if (file === undefined || !crosses(entry.uri, entry)) return Effect.succeed(result)
    return LazyCodec.load.pipe(
      Effect.flatMap(({ edit }) =>
        Eithers.toEffect(edit(up(entry.uri) ?? "", Files.emptied(file), entry, constraints))
      ),
      Effect.map((rendered) => Files.withFile(entry, rendered))
    )
  }
  return intercept(
    driver,
    (call, next) =>
      call.type === "transact"
        ? Effect.flatMap(next({ ...call, steps: call.steps.map(lower) }), Effect.forEach(raise))
        : Effect.flatMap(next(lower(call)), raise),
    ["read", "write", "transact"]
  )
}

const renamed = (driver: Driver, names: PathMapping.Mapping, constraints: Constraints): Driver => ({
  ...PathMapping.entries(acrossFormats(driver, names, constraints), names),
  list: (folder, options) =>
    Effect.map(driver.list(ContentUri.isReserved(folder) ? folder : "", options), (paths) =>
      paths.flatMap((path) => names.up(path) ?? [])
    )
})

/** The base, seen through the transformations. */
export const layer = <E, R>(
  base: Member.Member<E, R>,
  options: TransformOptions
): Layer.Layer<ContentAdapter.ContentAdapter, E | ContentError, R> =>
  Layer.scoped(
    ContentAdapter.ContentAdapter,
    Effect.gen(function* () {
      const { uri } = yield* Eithers.toEffect(Options.check("TransformAdapter", options, rules))
      const adapter = yield* Member.start(base)
      const { constraints } = describe(adapter.description, options)
      const transformations = hooks(options, constraints)
      let driver: Driver = {
        ...Member.toDriver(adapter),
        ...traits(adapter.description, options),
        learnCapabilities: undefined
      }
      if (uri !== undefined) driver = renamed(driver, naming(uri, constraints.limits), constraints)
      if (packsFiles(options)) driver = Packing.apply(driver, transformations, constraints)
      else if (HookOptions.isAny(transformations)) driver = Hooks.apply(driver, transformations, constraints)
      return yield* ContentAdapter.make(driver, Member.options(adapter.description, options))
    })
  )
