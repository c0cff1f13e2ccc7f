/**
 * The driver over a user's own async functions.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { CommonOptions } from "../adapters/common/CommonOptions.js"
import type { Driver, Stored, Traits, Watch } from "../adapters/Driver.js"
import * as Envelope from "../formats/Envelope.js"
import * as Input from "../formats/Input.js"
import * as Callback from "../internal/Callback.js"
import * as ChangeDetector from "../internal/ChangeDetector.js"
import * as Digest from "../internal/Digest.js"
import * as Eithers from "../internal/Eithers.js"
import * as KeyedLock from "../internal/KeyedLock.js"
import * as Bytes from "../model/Bytes.js"
import type { Description } from "../model/Capabilities.js"
import type { Content, ContentInput } from "../model/Content.js"
import {
  ContentAdapterError,
  type ContentError,
  isContentError,
  isNotFoundError,
  messageOf
} from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"

type Later<A> = A | PromiseLike<A>

/** What a `change` event may carry: `{ uri, type }`, or `(uri, content, type)`. */
type ChangeListener = (subject: string | { uri: string; type?: string }, content?: unknown, type?: string) => void

/** The least that a back end has. Each function gets a canonical path. What one throws becomes a `ContentAdapterError`. */
export interface AdapterObject {
  /** The content, or null or undefined if nothing is there. */
  readonly read: (uri: string) => Later<(ContentInput & { updatedAt?: Date; createdAt?: Date }) | null | undefined>
  readonly write: (uri: string, content: Content) => unknown
  readonly delete: (uri: string) => unknown
  /** The paths that start with the prefix, which is `""` or ends in `/`. Extra paths do no harm. */
  readonly list: (prefix: string) => Later<Iterable<string>>
}

/** A back end as plain functions, with its options. */
export interface AdapterDefinition extends AdapterObject, CommonOptions, Pick<Traits, "id" | "schemes" | "latency"> {
  readonly exists?: ((uri: string) => Later<boolean>) | undefined
  /** Calls the listener with the path of each entry that changes, and gives the function that stops it. */
  readonly watch?:
    | ((pattern: string, listener: (uri: string, content?: unknown, type?: string) => void) => Later<() => unknown>)
    | undefined
  /** The same as `change` events, which may also carry `(uri, content, type)`. */
  readonly events?:
    | {
        on(name: "change", listener: (change: { uri: string; type?: string }) => void): unknown
        off?(name: "change", listener: (change: { uri: string; type?: string }) => void): unknown
      }
    | undefined
  /** Called when the adapter closes, also if it was never used. */
  readonly dispose?: (() => unknown) | undefined
  /** This process is the only writer, so a lock in the process can make writes conditional. */
  readonly exclusive?: boolean | undefined
  /** What to call it in errors. */
  readonly name?: string | undefined
}

/** The functions keep no revisions, so one is made from the content. */
const digest = ({ contentType, data, metadata }: Content): string =>
  Digest.of(Bytes.from(JSON.stringify([contentType, Envelope.toJson(metadata)])), Bytes.from(data))

/** A driver whose revisions are digests of the content. */
export const make = (definition: AdapterDefinition, traits: Traits, { constraints }: Description): Driver => {
  const call = <A>(name: string, run: () => Later<A>): Effect.Effect<A, ContentError> =>
    Effect.tryPromise({
      try: async () => {
        const result = await run()
        // Nothing would run it, so a write would be acknowledged and lost.
        if (!Effect.isEffect(result)) return result
        throw Failure.badArgument(`The ${traits.name} adapter's ${name} gave an Effect. Use ContentAdapter.layer.`)
      },
      catch: (cause) =>
        isContentError(cause)
          ? cause
          : new ContentAdapterError({
              cause,
              retryable: (cause as { retryable?: unknown } | null)?.retryable === true,
              message: `The ${traits.name} adapter's ${name} failed: ${messageOf(cause)}`
            })
    })

  const find = (uri: string): Effect.Effect<Stored | undefined, ContentError> =>
    Effect.gen(function* () {
      const found = yield* Effect.catchIf(
        call("read", () => definition.read(uri)),
        isNotFoundError,
        () => Effect.succeed(null)
      )
      if (found === null || found === undefined) return undefined
      const input = yield* Eithers.toEffect(Input.parse(found, constraints.limits))
      const content = {
        data: input.data,
        contentType: Input.contentType(uri, input, constraints),
        metadata: input.metadata ?? {}
      }
      const times = {
        updatedAt: new Date(found.updatedAt ?? 0),
        ...(found.createdAt && { createdAt: new Date(found.createdAt) })
      }
      return { uri, ...content, ...times, size: Bytes.sizeOf(content.data), revision: digest(content) }
    })
  const { exists: ownExists } = definition
  const exists = (uri: string): Effect.Effect<boolean, ContentError> =>
    ownExists === undefined ? Effect.map(find(uri), Boolean) : call("exists", () => ownExists(uri))

  // The user's events may or may not include this adapter's own writes, so the detector is told of each.
  let detector: ChangeDetector.ChangeDetector | undefined
  const lock = KeyedLock.make()
  /** Applies a change, and gives whether the entry existed before. */
  const change = (
    uri: string,
    revision: string | undefined,
    apply: Effect.Effect<unknown, ContentError>
  ): Effect.Effect<boolean, ContentError> =>
    lock.take([uri], () =>
      Effect.tap(Effect.zipLeft(exists(uri), Effect.uninterruptible(apply)), () => detector?.record(uri, revision))
    )

  const watchOthers: Watch = (emit) =>
    Effect.gen(function* () {
      const { hint } = yield* Effect.acquireRelease(
        Effect.map(ChangeDetector.make({ read: ({ uri }) => find(uri), emit, lock }), (made) => (detector = made)),
        () => Effect.sync(() => (detector = undefined))
      )
      const listener: ChangeListener = (subject, _content, positionalType) => {
        const { type, uri } = typeof subject === "string" ? { uri: subject, type: positionalType } : (subject ?? {})
        const path = ContentUri.parse(uri, constraints.limits)
        if (Either.isLeft(path)) Effect.runFork(Effect.logDebug(path.left.message))
        else hint({ uri: path.right, type: String(type).startsWith("create") ? "create" : "update" })
      }
      const { events, watch } = definition
      yield* Effect.acquireRelease(
        call("watch", async () => {
          if (watch !== undefined) return watch("**", listener)
          const remove = events?.on("change", listener)
          return typeof remove === "function" ? () => remove() : () => events?.off?.("change", listener)
        }),
        (stop) => Effect.ignoreLogged(Callback.run("Unsubscribing", stop))
      )
    })

  return {
    ...traits,
    read: (uri) =>
      Effect.flatMap(find(uri), (entry) => (entry ? Effect.succeed(entry) : Effect.fail(Failure.notFound(uri)))),
    exists,
    write: (uri, { contentType, data, metadata }) => {
      const revision = digest({ contentType, data, metadata })
      const written = call("write", () => definition.write(uri, { data, contentType, metadata }))
      return Effect.map(change(uri, revision, written), (existed) => ({ revision, created: !existed }))
    },
    delete: (uri) =>
      change(
        uri,
        undefined,
        Effect.catchIf(
          call("delete", () => definition.delete(uri)),
          isNotFoundError,
          () => Effect.void
        )
      ),
    list: (folder) => call("list", async () => Array.from(await definition.list(folder === "" ? "" : `${folder}/`))),
    watchOthers: definition.watch || definition.events ? watchOthers : undefined
  }
}
