/**
 * An adapter as a part of another: how it is started, and what of it the whole inherits.
 */
import * as Arr from "effect/Array"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as File from "../../formats/File.js"
import * as Bytes from "../../model/Bytes.js"
import * as Capabilities from "../../model/Capabilities.js"
import { type ContentError, isContentError, toContentError } from "../../model/ContentError.js"
import * as Metadata from "../../model/Metadata.js"
import { ContentAdapter, type Service } from "../ContentAdapter.js"
import type { CommonOptions } from "../common/CommonOptions.js"
import type { Draft, Driver, Traits } from "../Driver.js"

/** An adapter that is yet to start. */
export type Member<E = never, R = never> = Layer.Layer<ContentAdapter, E, R>

/** Starts an adapter, until the Scope closes. */
export const start = <E, R>(member: Member<E, R>): Effect.Effect<Service, E, R | Scope.Scope> =>
  Effect.map(Layer.build(member), (context) => Context.get(context, ContentAdapter))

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
export const options = <Own extends CommonOptions>({ constraints }: Capabilities.Description, own: Own): Own => ({
  ...own,
  readOnly: constraints.readOnly || own.readOnly,
  caseSensitive: own.caseSensitive ?? constraints.caseSensitive,
  defaultContentType: own.defaultContentType ?? constraints.defaultContentType,
  maxSize: own.maxSize ?? constraints.maxSize,
  limits: { ...constraints.limits, ...own.limits }
})

/** A started adapter as a driver, to be wrapped and completed again. */
export const toDriver = ({ description, subscribe, ...calls }: Service): Driver => ({
  ...traits(description),
  ...calls,
  watch: subscribe
})

/** A copy for an adapter to keep. Two members must not hold the same objects. */
export const copy = (content: Draft): Draft => ({
  ...content,
  data: Bytes.copy(content.data),
  metadata: Metadata.clone(content.metadata),
  file: content.file && File.copy(content.file)
})

/** An adapter that could not start, and tries again at each call. */
const standIn = (started: Effect.Effect<Service, ContentError>, like: Capabilities.Description): Service => ({
  description: { ...like, name: "unstarted", constraints: { ...like.constraints, readOnly: false } },
  services: Context.empty(),
  read: (...given) => Effect.flatMap(started, (it) => it.read(...given)),
  write: (...given) => Effect.flatMap(started, (it) => it.write(...given)),
  delete: (...given) => Effect.flatMap(started, (it) => it.delete(...given)),
  list: (...given) => Effect.flatMap(started, (it) => it.list(...given)),
  stat: (...given) => Effect.flatMap(started, (it) => it.stat(...given)),
  exists: (...given) => Effect.flatMap(started, (it) => it.exists(...given)),
  query: (...given) => Effect.flatMap(started, (it) => it.query(...given)),
  scan: (...given) => Stream.unwrap(Effect.map(started, (it) => it.scan(...given))),
  subscribe: (emit) => Effect.flatMap(started, (it) => it.subscribe(emit)),
  ...{ move: undefined, transact: undefined, readStream: undefined, writeStream: undefined },
  ...{ createDirectory: undefined, quota: undefined, sync: undefined }
})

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
      let service: Service | undefined
      const again = Effect.mapBoth(Effect.provide(start(member), context), {
        onFailure: (error) => toContentError(error),
        onSuccess: (started) => (service = started)
      })
      const alone = Effect.unsafeMakeSemaphore(1).withPermits(1)
      return Effect.succeed(
        standIn(alone(Effect.suspend(() => (service ? Effect.succeed(service) : again))), up.description)
      )
    })
  })
