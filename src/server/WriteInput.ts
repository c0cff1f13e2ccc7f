/**
 * From a change as a client sends it to the store's arguments: its rules, the permissions that it needs, and its file.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Protocol from "../adapters/http/Protocol.js"
import * as WireFile from "../adapters/http/WireFile.js"
import * as File from "../formats/File.js"
import * as FileCodec from "../formats/FileCodec.js"
import * as Text from "../formats/Text.js"
import * as Eithers from "../internal/Eithers.js"
import * as Options from "../internal/Options.js"
import * as Bytes from "../model/Bytes.js"
import type { ContentInput, Data } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import type * as StoreOptions from "../store/StoreOptions.js"
import type * as Route from "./Route.js"

type Op<A> = Effect.Effect<A, ContentError>

const { boolean, nested, object, required, string } = Options

const data: Options.Rule = {
  expected: "text or bytes",
  test: (value) => typeof value === "string" || Bytes.isBytes(value)
}
const bytes: Options.Rule = { expected: "bytes", test: Bytes.isBytes }

/** The rule for attributes. */
export const attributes: Options.Rule = {
  expected: "{ mode, frontmatter, encoding, sidecar }, with a mode of permission bits only",
  test: File.isAttributes
}
const file = nested({ head: bytes, bytes, attributes })

/** The rule for the content of a write. */
export const content: Options.Rule = required(
  nested({ data: required(data), contentType: string, metadata: object, source: data, file })
)

/** The rule for the options of a write. */
export const writeOptions: Options.Rule = nested({
  ifRevision: string,
  failIfExists: boolean,
  createDirectories: boolean,
  movedFrom: string,
  copiedFrom: string,
  createVersion: boolean,
  versionId: string
} satisfies Options.Rules<Protocol.WriteOptions>)

/** The rules for the options of a delete. */
export const deleteOptions: Options.Rules<Protocol.DeleteOptions> = {
  ifRevision: string,
  softDelete: boolean,
  movedTo: string,
  keepLinked: boolean
}

/** A move takes the history of its source along, so the caller must be allowed to read and to delete that. */
export const permitSource = ({ caller }: Route.Exchange, uri: string): Op<string> =>
  Effect.zipRight(caller.permit("read", uri), caller.permit("delete", uri))

/** A write's options, if the caller may move or copy the entry that they name. */
export const permitWrite = (
  exchange: Route.Exchange,
  options: Protocol.WriteOptions = {}
): Op<Protocol.WriteOptions> =>
  options.movedFrom !== undefined
    ? Effect.map(permitSource(exchange, options.movedFrom), (movedFrom) => ({
        ...options,
        movedFrom,
        copiedFrom: undefined
      }))
    : options.copiedFrom !== undefined
      ? Effect.map(exchange.caller.permit("read", options.copiedFrom), (copiedFrom) => ({ ...options, copiedFrom }))
      : Effect.succeed(options)

/** A delete's options, if the caller may write the entry that they name. */
export const permitDelete = (
  { caller }: Route.Exchange,
  options: Protocol.DeleteOptions = {}
): Op<Protocol.DeleteOptions> =>
  options.movedTo === undefined
    ? Effect.succeed(options)
    : Effect.map(caller.permit("write", options.movedTo), (movedTo) => ({ ...options, movedTo }))

/** A client may not make a file writable by others, or unreadable by its owner. One that is so already may stay so. */
export const withSafeMode = ({ store }: Route.Exchange, uri: string, given?: File.Attributes): Op<typeof given> => {
  const mode = given?.mode === undefined ? undefined : (given.mode | 0o400) & ~0o002
  if (mode === given?.mode) return Effect.succeed(given)
  return Effect.match(store.adapter.stat(Protocol.toPath(uri), { withAttributes: true }), {
    onSuccess: (now) => (now.attributes?.mode === given?.mode ? given : { ...given, mode }),
    onFailure: () => ({ ...given, mode })
  })
}

/** UTF-8 as text, with its byte-order mark if it has one. */
export const decodeUtf8 = (bytes: Uint8Array): string => new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes)

/** In the format `source`, a file in a code page travels as UTF-8. When a client sends it back so, it must not stay so. */
const inCodePage = ({ caller, store }: Route.Exchange, uri: string, file: Uint8Array): Effect.Effect<Uint8Array> => {
  const { encoding } = caller.constraints
  const sent = encoding === undefined ? undefined : Either.getOrUndefined(Text.decode(file, undefined))
  if (sent?.form.encoding !== "utf-8" || sent.form.bom) return Effect.succeed(file)
  return store.adapter.read(Protocol.toPath(uri), { format: "source" }).pipe(
    Effect.flatMap(({ source = file }) => Eithers.toEffect(Text.decode(source, encoding))),
    Effect.flatMap(({ form }) =>
      Eithers.toEffect(form.encoding.startsWith("utf-") ? Either.right(file) : Text.encode(sent.text, form))
    ),
    // The file is new, or the code page lacks a character.
    Effect.orElseSucceed(() => file)
  )
}

/** The arguments of a store's write. */
export interface Write {
  readonly content: ContentInput
  readonly options: StoreOptions.WriteOptions
}

const fromFile = (
  exchange: Route.Exchange,
  uri: string,
  draft: Protocol.WireDraft,
  sent: WireFile.WireFile
): Op<Write> =>
  Effect.gen(function* () {
    const { contentType, data, metadata } = draft
    const view = { data, contentType: contentType ?? "text/plain", metadata: metadata ?? {} }
    const file = WireFile.decode(uri, sent, view, exchange.caller.constraints)
    const edited = yield* Eithers.toEffect(
      FileCodec.edit(uri, undefined, { ...view, file }, exchange.caller.constraints)
    )
    return {
      content: { data: edited.bytes, contentType, metadata: edited.sidecar && metadata },
      options: { format: "source", verbatim: true, attributes: yield* withSafeMode(exchange, uri, edited.attributes) }
    }
  })

const fromSource = (exchange: Route.Exchange, uri: string, draft: Protocol.WireDraft, source: Data): Op<Write> =>
  Effect.gen(function* () {
    const { contentType, data, metadata = {} } = draft
    const view = { data, metadata, contentType: contentType ?? "text/plain" }
    const given = { bytes: Bytes.from(source), contentType: view.contentType }
    const edited = yield* Eithers.toEffect(
      FileCodec.edit(uri, undefined, { ...view, file: given }, exchange.caller.constraints)
    )
    const file = edited.bytes
    const whole = typeof source === "string" ? decodeUtf8(file) : yield* inCodePage(exchange, uri, file)
    return {
      content: { data: whole, contentType, metadata: edited.attributes?.sidecar ? metadata : undefined },
      options: { format: "source" }
    }
  })

/** A draft as a store takes it. Its file or source is edited to hold what the client's middleware made of the content. */
export const toWrite = (
  exchange: Route.Exchange,
  uri: string,
  draft: Protocol.WireDraft,
  given: Protocol.WriteOptions | undefined
): Op<Write> =>
  Effect.gen(function* () {
    const options = yield* permitWrite(exchange, given)
    const { file, source, ...content } = draft
    const write =
      file !== undefined
        ? yield* fromFile(exchange, uri, draft, file)
        : source !== undefined && File.holdsFields(uri, content.contentType, exchange.caller.constraints)
          ? yield* fromSource(exchange, uri, draft, source)
          : undefined
    return { content: write?.content ?? content, options: { ...options, ...write?.options } }
  })

/** Whether an entry is there before a change. It only labels the reply, so a caller who may not read still gets it. */
export const isThere = ({ store }: Route.Exchange, uri: string, options: Protocol.WriteOptions = {}): Op<boolean> =>
  options.ifRevision !== undefined || options.failIfExists
    ? Effect.succeed(!options.failIfExists)
    : store.adapter.exists(Protocol.toPath(uri), {})
