/**
 * An adapter made of the user's own async functions.
 */
import * as Effect from "effect/Effect"
import * as Queue from "effect/Queue"
import * as ContentAdapter from "../adapters/ContentAdapter.js"
import * as CommonOptions from "../adapters/common/CommonOptions.js"
import type { Driver, Signal, Stored, Traits, Watch } from "../adapters/Driver.js"
import * as Envelope from "../formats/Envelope.js"
import * as Input from "../formats/Input.js"
import * as Callback from "../internal/Callback.js"
import * as KeyedLock from "../internal/KeyedLock.js"
import * as Options from "../internal/Options.js"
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
import * as Adapter from "./Adapter.js"

type Later<A> = A | PromiseLike<A>

/** A back end as plain functions. Each gets a canonical path. What they throw becomes a `ContentAdapterError`. */
export interface AdapterDefinition extends CommonOptions.CommonOptions, Pick<Traits, "id" | "schemes" | "latency"> {
  /** The content, or null or undefined if nothing is there. */
  readonly read: (uri: string) => Later<(ContentInput & { updatedAt?: Date; createdAt?: Date }) | null | undefined>
  readonly write: (uri: string, content: Content) => unknown
  readonly delete: (uri: string) => unknown
  /** The paths that start with the prefix, which is `""` or ends in `/`. Extra paths do no harm. */
  readonly list: (prefix: string) => Later<Iterable<string>>
  readonly exists?: ((uri: string) => Later<boolean>) | undefined
  /** Calls the listener with the path of each entry that changes, and gives the function that stops it. */
  readonly watch?:
    | ((pattern: string, listener: (uri: string, content?: unknown, type?: string) => void) => Later<() => unknown>)
    | undefined
  /** The same news as `change` events. */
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

const { boolean, callback, object, required, string } = Options
const rules: Options.Rules<AdapterDefinition> = {
  ...CommonOptions.rules,
  read: required(callback),
  write: required(callback),
  delete: required(callback),
  list: required(callback),
  exists: callback,
  watch: callback,
  events: object,
  dispose: callback,
  exclusive: boolean,
  name: string,
  id: string,
  schemes: Options.listOf(string),
  latency: Options.oneOf("memory", "local", "network")
}

/** A 128-bit digest of the content. The functions keep no revisions, and `crypto.subtle` is missing from plain-HTTP pages. */
const digest = ({ contentType, data, metadata }: Content): string => {
  let [a, b, c, d] = [0x243f6a88, 0x13198a2e, 0x299f31d0, 0x082efa98]
  for (const part of [Bytes.from(JSON.stringify([contentType, Envelope.toJson(metadata)])), Bytes.from(data)]) {
    for (const byte of part) {
      a = Math.imul(a ^ byte, 0x9e3779b1) ^ (d >>> 15)
      b = Math.imul(b ^ a, 0x85ebca6b) ^ (a >>> 13)
      c = Math.imul(c ^ b, 0xc2b2ae35) ^ (b >>> 16)
      d = Math.imul(d ^ c, 0x27d4eb2f) ^ (c >>> 14)
    }
  }
  return [a, b, c, d].map((lane) => (lane >>> 0).toString(36)).join("-")
}

const makeDriver = (definition: AdapterDefinition, traits: Traits, { constraints }: Description): Driver => {
  const call = <A>(name: string, run: () => Later<A>): Effect.Effect<A, ContentError> =>
    Effect.tryPromise({
      try: async () => run(),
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
      const input = yield* Input.parse(found, constraints.limits)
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
    ownExists === undefined ? Effect.map(find(uri), Boolean) : call("exists", () => ownExists.call(definition, uri))

  // The user's news may or may not include this adapter's own writes, so each is checked against what is known.
  let known: Map<string, string | undefined> | undefined
  const turns = KeyedLock.make()
  const change = (
    uri: string,
    revision: string | undefined,
    apply: Effect.Effect<unknown, ContentError>
  ): Effect.Effect<boolean, ContentError> =>
    turns.take([uri], () =>
      Effect.tap(Effect.zipLeft(exists(uri), Effect.uninterruptible(apply)), () => void known?.set(uri, revision))
    )

  const examine = (uri: string, type: string | undefined, emit: (signal: Signal) => void): Effect.Effect<void> =>
    turns.take([uri], () =>
      Effect.match(find(uri), {
        onFailure: () => emit({ type: "update", uri }),
        onSuccess: (entry) => {
          if (known?.has(uri) && known.get(uri) === entry?.revision) return
          const isNew = known?.has(uri) ? known.get(uri) === undefined : type?.startsWith("create")
          known?.set(uri, entry?.revision)
          emit({ type: entry === undefined ? "delete" : isNew ? "create" : "update", uri, entry })
        }
      })
    )

  const watchOthers: Watch = (emit) =>
    Effect.gen(function* () {
      const hints = yield* Queue.unbounded<{ uri: string; type?: string | undefined }>()
      const hint = (news: { uri: string; type?: string | undefined }): void => void Queue.unsafeOffer(hints, news)
      const { events, watch } = definition
      known = new Map()
      yield* Effect.addFinalizer(() =>
        Effect.sync(() => {
          known = undefined
        })
      )
      yield* Effect.acquireRelease(
        call("watch", async () => {
          if (watch !== undefined) return watch.call(definition, "**", (uri, _content, type) => hint({ uri, type }))
          const remove = events?.on("change", hint)
          return typeof remove === "function" ? () => remove() : () => events?.off?.("change", hint)
        }),
        (stop) => Effect.ignoreLogged(Callback.run("Unsubscribing", stop))
      )
      yield* Effect.flatMap(Queue.take(hints), ({ type, uri }) =>
        Effect.ignoreLogged(
          Effect.flatMap(ContentUri.parse(uri, constraints.limits), (path) => examine(path, type, emit))
        )
      ).pipe(Effect.forever, Effect.interruptible, Effect.forkScoped)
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

/** An adapter made of async functions. */
export const createAdapter = (definition: AdapterDefinition): Adapter.Adapter => {
  const { dispose, events, exclusive, id, latency, schemes, watch } = Options.assert("createAdapter", definition, rules)
  const capabilities: Traits["capabilities"] = watch || events || exclusive ? ["watch"] : []
  const traits: Traits = { name: definition.name ?? "Custom", id, schemes, latency, exclusive, capabilities }
  const description = ContentAdapter.describe(traits, definition)
  // The functions may hold a connection from the moment that they are handed over.
  let isOpen = true
  const driver = Effect.sync(() => {
    isOpen = true
    return makeDriver(definition, traits, description)
  })
  const close = Callback.run("dispose", () => {
    if (!isOpen) return
    isOpen = false
    return dispose?.call(definition)
  }).pipe(Effect.catchAll(({ message }) => Effect.logWarning(message)))
  return Adapter.fromLayer(ContentAdapter.layer(driver, definition), description, () => Effect.runPromise(close))
}
