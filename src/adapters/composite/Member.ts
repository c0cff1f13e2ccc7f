/**
 * An adapter as a part of another: how it is started, and what of it the whole inherits.
 */

import * as Arr from "effect/Array"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import * as File from "../../formats/File.js"
import * as Bytes from "../../model/Bytes.js"
import * as Capabilities from "../../model/Capabilities.js"
import { type ContentError, isContentError, toContentError } from "../../model/ContentError.js"
import * as Limits from "../../model/Limits.js"
import * as Metadata from "../../model/Metadata.js"
import { ContentAdapter, type Service } from "../ContentAdapter.js"
import type { CommonOptions } from "../common/CommonOptions.js"
import * as Derive from "../common/Derive.js"
import * as FormatsBelow from "../common/FormatsBelow.js"
import * as Reformat from "../common/Reformat.js"
import type { Draft, Driver, Traits } from "../Driver.js"
import * as Intercept from "../intercept.js"

/** An adapter that is yet to start. */
export type Member<E = never, R = never> = Layer.Layer<ContentAdapter, E, R>

/** The description of a started member, with the formats that it would have applied. */
interface Started extends Capabilities.Description {
  readonly formats?: File.Formats | undefined
}

/** The formats of a member, started or not. */
export const formatsOf = (description: Started): File.Formats | undefined =>
  description.formats ?? description.constraints.formats

/** Members may differ in their formats. So each gives its files as it would without any, and the whole applies its own. */
const withoutFormats = (service: Service): Service => {
  if (service.learnFormats === undefined && service.description.constraints.formats === undefined) return service
  const describe = (): Started => {
    const { description } = service
    const { constraints } = description
    return { ...description, formats: constraints.formats, constraints: File.withoutFormats(constraints) }
  }
  const inner = () => service.description.constraints.formats
  const driver = Reformat.apply(
    { ...toDriver(service), learnFormats: service.learnFormats },
    { inner, outer: describe }
  )
  const { move, transact, write, writeStream } = driver
  return {
    ...service,
    ...{ ...Derive.reads(driver), move, transact, write, writeStream, learnFormats: undefined },
    subscribe: driver.watch ?? service.subscribe,
    get description() {
      return describe()
    }
  }
}

/** Starts an adapter, until the Scope closes. It is for a whole that takes on the member's capabilities as they are learnt. */
export const startAsIs = <E, R>(member: Member<E, R>): Effect.Effect<Service, E, R | Scope.Scope> =>
  Effect.map(Layer.build(member), (context) => withoutFormats(Context.get(context, ContentAdapter)))

/** Starts an adapter and settles its capabilities, for a whole that derives its own from them once. */
export const start = <E, R>(member: Member<E, R>): Effect.Effect<Service, E | ContentError, R | Scope.Scope> =>
  Effect.tap(startAsIs(member), (service) => service.learnCapabilities ?? Effect.void)

/** The traits that would give this description. */
export const traits = ({
  capabilities,
  constraints,
  id,
  latency,
  locations,
  name,
  schemes
}: Capabilities.Description): Traits => ({
  ...{ id, name, schemes, latency, locations },
  capabilities: Capabilities.names.filter((each) => capabilities[each]),
  encoding: constraints.encoding,
  authentication: constraints.authentication,
  privateFolder: constraints.privateFolder,
  versions: constraints.versions
})

/** The whole's own options, completed with the bounds of the member that it stands on. */
export const options = <Own extends CommonOptions>(base: Capabilities.Description, own: Own): Own => {
  const { constraints } = base
  const formats = own.formats ?? FormatsBelow.of(formatsOf(base), own.basePath)
  const needsRoom =
    Object.values(own.formats ?? {}).includes("data") &&
    constraints.limits.metadataBytes === Limits.defaults.metadataBytes
  return {
    ...own,
    ...(formats && { formats }),
    readOnly: constraints.readOnly || own.readOnly,
    caseSensitive: own.caseSensitive ?? constraints.caseSensitive,
    defaultContentType: own.defaultContentType ?? constraints.defaultContentType,
    maxSize: own.maxSize ?? constraints.maxSize,
    limits: { ...constraints.limits, ...(needsRoom && { metadataBytes: Limits.dataFileBytes }), ...own.limits }
  }
}

/** A started adapter as a driver, to be wrapped and completed again. */
export const toDriver = ({ description, subscribe, ...calls }: Service): Driver => ({
  ...traits(description),
  ...calls,
  forwardsFiles: true,
  watch: subscribe
})

/** A copy for an adapter to keep. Two members must not hold the same objects. */
export const copy = (content: Draft): Draft => ({
  ...content,
  data: Bytes.copy(content.data),
  metadata: Metadata.clone(content.metadata),
  file: content.file && File.copy(content.file)
})

/** An adapter that could not start, and tries again at each call. Until then, it is taken to be `like` another. */
const retrying = (start: Effect.Effect<Service, ContentError>, like: Capabilities.Description): Service => {
  let service: Service | undefined
  const once = Effect.suspend(() => (service ? Effect.succeed(service) : Effect.map(start, (it) => (service = it))))
  const started = Effect.unsafeMakeSemaphore(1).withPermits(1)(once)
  const assumed = { ...like, name: "unstarted", constraints: { ...like.constraints, readOnly: false } }
  return {
    ...Intercept.methods((call) => Effect.flatMap(started, (it) => Intercept.run(it, call))),
    ...{ move: undefined, transact: undefined, readStream: undefined, writeStream: undefined },
    ...{ createDirectory: undefined, quota: undefined, sync: undefined },
    get description() {
      return service?.description ?? assumed
    },
    services: Context.empty(),
    subscribe: (emit) => Effect.flatMap(started, (it) => it.subscribe(emit))
  }
}

/** Starts several adapters. A back end that is down does not stop the rest, unless all are down. */
export const startAll = <E, R>(
  members: ReadonlyArray<Member<E, R>>
): Effect.Effect<ReadonlyArray<Service>, E | ContentError, R | Scope.Scope> =>
  Effect.gen(function* () {
    const context = yield* Effect.context<R | Scope.Scope>()
    const isDown = (error: unknown): error is E & ContentError =>
      isContentError(error) && error._tag === "ContentAdapterError"
    const attempts = yield* Effect.forEach(members, (member) => Effect.catchIf(start(member), isDown, Effect.succeed))
    const up = attempts.find((attempt): attempt is Service => !isDown(attempt))
    return yield* Effect.forEach(Arr.zip(members, attempts), ([member, attempt]) => {
      if (!isDown(attempt)) return Effect.succeed(attempt)
      if (up === undefined) return Effect.fail(attempt)
      const again = Effect.mapError(Effect.provide(start(member), context), (error) => toContentError(error))
      return Effect.succeed(retrying(again, up.description))
    })
  })
