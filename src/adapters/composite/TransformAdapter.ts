/**
 * An adapter whose content is changed on the way in and out, or kept under other names.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Layer from "effect/Layer"
import * as Callback from "../../internal/Callback.js"
import * as Options from "../../internal/Options.js"
import type { Description } from "../../model/Capabilities.js"
import type { Content } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import type { Limits } from "../../model/Limits.js"
import * as ContentAdapter from "../ContentAdapter.js"
import * as CommonOptions from "../common/CommonOptions.js"
import * as HookOptions from "../common/HookOptions.js"
import * as Hooks from "../common/Hooks.js"
import * as Rename from "../common/Rename.js"
import type { Driver, Traits } from "../Driver.js"
import * as Member from "./Member.js"

/** What a transformation is told beside the content. */
export interface TransformContext {
  readonly uri: string
  readonly limits: Limits
}

/** A change to content. It may be async or return an Effect. */
export type Transformation = (content: Content, context: TransformContext) => Callback.Awaitable<Content>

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

const hooks = ({ read, write }: TransformOptions, limits: Limits): HookOptions.Hooks => ({
  afterRead: read && ((uri, content) => Callback.run("The read transformation", () => read(content, { uri, limits }))),
  beforeWrite:
    write && ((uri, content) => Callback.run("The write transformation", () => write(content, { uri, limits })))
})

const traits = (base: Description, options: TransformOptions): Traits => {
  const inherited = Member.traits(base)
  const lost = CommonOptions.withdrawn(hooks(options, base.constraints.limits))
  const capabilities = inherited.capabilities?.filter((name) => !lost.includes(name))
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
const naming = (mapping: NonNullable<TransformOptions["uri"]>, limits: Limits): Rename.Naming => {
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
            forth(uri),
            (path) => !ContentUri.isReserved(path) && up(path) !== undefined,
            () => oneWay(uri)
          )
  }
}

const renamed = (driver: Driver, names: Rename.Naming): Driver => ({
  ...Rename.entries(driver, names),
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
      const { uri } = yield* Options.check("TransformAdapter", options, rules)
      const adapter = yield* Member.start(base)
      const { constraints } = describe(adapter.description, options)
      const transformations = hooks(options, constraints.limits)
      let driver: Driver = { ...Member.toDriver(adapter), ...traits(adapter.description, options) }
      if (uri !== undefined) driver = renamed(driver, naming(uri, constraints.limits))
      if (HookOptions.isAny(transformations)) driver = Hooks.apply(driver, transformations, constraints)
      return yield* ContentAdapter.make(driver, Member.options(adapter.description, options))
    })
  )
